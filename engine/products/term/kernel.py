"""The monthly projection of term policies, on eight bases at once."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.compile import inlined, kernel
from ...core.kernels.lanes import Lanes, lane, load, pack, splat, store
from ..investment_expenses import on_provision
from ..rate_tables import Records

# The lanes of a row of monthly totals.
PREMIUMS, CLAIMS, COMMISSIONS, LIVES, COVER, MAINTENANCE, ACQUISITION, INVESTMENT = range(8)


class Rows(NamedTuple):
    first_cell: Ints
    term_years: Ints
    duration_months: Ints
    count_: Floats
    sum_assured: Floats
    annual_premium: Floats


class Tables(NamedTuple):
    """The rates and discount factors, worked out once. A last axis of 8 holds the bases."""

    assumed: Records
    monthly_death_rate: Floats  # [cell, 0 in the first 12 months and 1 later, basis]
    monthly_staying_rate: Floats  # [cell, basis]: the survivors who do not lapse
    discount: Floats  # [month], up to the contract boundary
    claim_discount: Floats  # [month]
    discounted_inflation: Floats  # [month, basis]: of a cost of 1 today
    monthly_investment_rate: Floats  # [1, basis]


Sums = tuple[Lanes, Lanes, Lanes]


@inlined
def _month(
    tables: Tables, totals: Floats, month: int, lives: Lanes, per_life: Lanes, sums: Sums
) -> Sums:
    """Add a month to the totals, and to the discounted lives that pay, may claim and cost."""
    t = np.uint64(month)  # an unsigned index spares the test for a negative one
    store(totals, month, load(totals, month) + lane(lives, 0) * per_life)
    return (
        sums[0] + lives * tables.discount[t],
        sums[1] + lives * tables.claim_discount[t],
        sums[2] + lives * load(tables.discounted_inflation, month),
    )


@kernel
def project(
    rows: Rows, tables: Tables, totals: Floats, best_estimates: Floats, present_values: Floats
) -> None:
    """Fill `best_estimates[basis, policy]`; and, for the first basis, add to `totals[month]`
    and fill `present_values[premiums | claims | expenses | commissions, policy]`."""
    for i in range(len(rows.first_cell)):
        duration = rows.duration_months[i]
        month = max(-duration, 0)
        end = min(12 * rows.term_years[i] - duration, len(tables.discount))
        year = max(duration, 0) // 12
        anniversary = 12 * (year + 1) - duration
        cell = rows.first_cell[i]
        premium, cover = rows.annual_premium[i] / 12, rows.sum_assured[i]

        lives = splat(rows.count_[i])
        annuity = claims = expenses = commissions = splat(0.0)
        if duration <= 0 and month < end:
            acquisition = rows.count_[i] * tables.assumed[cell].expenses_acquisition
            expenses = acquisition * tables.discount[month] * load(tables.discounted_inflation, 0)
            totals[month, ACQUISITION] += acquisition

        while month < end:
            # Rates hold until the next anniversary, or until a first-year shock ends.
            stop = min(anniversary, min(end, 12) if month < 12 else end)
            death = load(tables.monthly_death_rate, 2 * (cell + year) + (month >= 12))
            staying = (1.0 - death) * load(tables.monthly_staying_rate, cell + year)
            assumed = tables.assumed[cell + year]
            commission, maintenance = assumed.commission, assumed.expenses_maintenance / 12
            claim = cover * lane(death, 0)
            per_life = pack((premium, claim, premium * commission, 1.0, cover, maintenance))
            sums = (splat(0.0), splat(0.0), splat(0.0))
            if stop - month == 12:
                # A whole year has a known length, and its halves do not wait for each other.
                two_months = staying * staying
                later = lives * (two_months * two_months * two_months)
                later_sums = sums
                for k in range(6):
                    sums = _month(tables, totals, month + k, lives, per_life, sums)
                    later_sums = _month(tables, totals, month + 6 + k, later, per_life, later_sums)
                    lives *= staying
                    later *= staying
                lives = later
                sums = (sums[0] + later_sums[0], sums[1] + later_sums[1], sums[2] + later_sums[2])
            else:
                for each in range(month, stop):
                    sums = _month(tables, totals, each, lives, per_life, sums)
                    lives *= staying
            month = stop
            paying, exposed, costs = sums
            annuity += paying
            commissions += paying * commission
            claims += exposed * death
            expenses += costs * maintenance
            if month == anniversary:
                year += 1
                anniversary += 12

        premiums = annuity * premium
        claims *= cover
        commissions *= premium
        value = claims + expenses + commissions - premiums
        for basis in range(len(best_estimates)):
            best_estimates[basis, i] = lane(value, basis)
        present_values[0, i] = lane(premiums, 0)
        present_values[1, i] = lane(claims, 0)
        present_values[2, i] = lane(expenses, 0)
        present_values[3, i] = lane(commissions, 0)


@kernel
def investment_expenses(
    rows: Rows, tables: Tables, outgo: Floats, totals: Floats, expenses: Floats
) -> None:
    """Fill the present values `expenses[policy, basis]`, and add the first basis's to `totals`.

    They need each policy's best estimate in every month, which `project` never forms.
    """
    for i in range(len(rows.first_cell)):
        duration, lives = rows.duration_months[i], splat(rows.count_[i])
        end = min(12 * rows.term_years[i] - duration, len(tables.discount))
        cell = rows.first_cell[i]
        for month in range(end):
            if duration + month < 0:
                store(outgo, month, splat(0.0))
                continue
            year = (duration + month) // 12
            death = load(tables.monthly_death_rate, 2 * (cell + year) + (month >= 12))
            assumed = tables.assumed[cell + year]
            at_start = splat((assumed.commission - 1) * rows.annual_premium[i] / 12)
            if duration + month == 0:
                at_start += assumed.expenses_acquisition * load(tables.discounted_inflation, 0)
            per_life = at_start * tables.discount[month]
            per_life += assumed.expenses_maintenance / 12 * load(tables.discounted_inflation, month)
            per_life += death * (rows.sum_assured[i] * tables.claim_discount[month])
            store(outgo, month, lives * per_life)
            lives *= (1.0 - death) * load(tables.monthly_staying_rate, cell + year)
        rates = tables.monthly_investment_rate
        store(expenses, i, on_provision(outgo, end, rates, totals[:, INVESTMENT]))
