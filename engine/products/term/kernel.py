"""The monthly projection of term policies, on eight bases at once."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.compile import inlined, kernel
from ...core.kernels.lanes import Lanes, add_to, lane, load, pack, splat, store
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
    worth: Floats  # [month, total]: the present value of 1 of each, on the first basis
    shock_months: int  # how long the first basis has a first-year shock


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
def project_one_basis(
    rows: Rows, tables: Tables, totals: Floats, best_estimates: Floats, present_values: Floats
) -> None:
    """Do what `project` does for a single basis, with the month's totals as the lanes."""
    for i in range(len(rows.first_cell)):
        duration, lives = rows.duration_months[i], rows.count_[i]
        month = max(-duration, 0)
        end = min(12 * rows.term_years[i] - duration, len(tables.discount))
        year = max(duration, 0) // 12
        cell, anniversary = rows.first_cell[i] + year, 12 * (year + 1) - duration
        premium, cover = rows.annual_premium[i] / 12, rows.sum_assured[i]
        values, acquisition = splat(0.0), 0.0
        if duration <= 0 and month < end:
            acquisition = lives * tables.assumed[cell].expenses_acquisition
            totals[month, ACQUISITION] += acquisition
            acquisition *= tables.discount[month] * tables.discounted_inflation[0, 0]

        while month < end:
            shocked = month < tables.shock_months
            stop = min(anniversary, min(end, tables.shock_months) if shocked else end)
            death = lane(load(tables.monthly_death_rate, 2 * cell + (not shocked)), 0)
            staying = (1.0 - death) * lane(load(tables.monthly_staying_rate, cell), 0)
            assumed = tables.assumed[cell]
            costs = premium * assumed.commission, assumed.expenses_maintenance / 12
            flows = lives * pack((premium, cover * death, costs[0], 1.0, cover, costs[1]))
            if stop - month == 12:
                two_months = staying * staying
                half_a_year = two_months * two_months * two_months
                later, lives = flows * half_a_year, lives * (half_a_year * half_a_year)
                for t in range(month, month + 6):
                    add_to(totals, t, flows)
                    add_to(totals, t + 6, later)
                    values += flows * load(tables.worth, t) + later * load(tables.worth, t + 6)
                    flows, later = flows * staying, later * staying
            else:
                for t in range(month, stop):
                    add_to(totals, t, flows)
                    values += flows * load(tables.worth, t)
                    flows, lives = flows * staying, lives * staying
            month = stop
            if month == anniversary:
                cell, anniversary = cell + 1, anniversary + 12

        premiums, claims = lane(values, PREMIUMS), lane(values, CLAIMS)
        expenses, commissions = acquisition + lane(values, MAINTENANCE), lane(values, COMMISSIONS)
        best_estimates[0, i] = claims + expenses + commissions - premiums
        for line, value in enumerate((premiums, claims, expenses, commissions)):
            present_values[line, i] = value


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
