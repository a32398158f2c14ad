"""The monthly projection of term policies, on eight bases at once."""

from typing import NamedTuple

import numpy as np

from lidstone.engine.arrays import Floats, Ints
from lidstone.engine.kernels.compile import kernel
from lidstone.engine.kernels.lanes import lane, load, pack, splat, store

# The lanes of a row of monthly totals.
PREMIUMS, CLAIMS, COMMISSIONS, LIVES, COVER, STARTS = range(6)


class Rows(NamedTuple):
    sex: Ints
    age_at_entry: Ints
    term_years: Ints
    duration_months: Ints
    count_: Floats
    sum_assured: Floats
    annual_premium: Floats


class Tables(NamedTuple):
    """Everything that needs a power, worked out once. A last axis of 8 holds the bases."""

    youngest_entry: int
    # [sex, age at entry, policy year, 0 in the first 12 months and 1 later, basis]
    monthly_death_rate: Floats
    monthly_staying_rate: Floats  # [policy year, basis]: the survivors who do not lapse
    commission: Floats  # [policy year]
    discount: Floats  # [month]
    claim_discount: Floats  # [month]
    discounted_maintenance: Floats  # [month, basis]
    acquisition: Floats  # [1, basis]


@kernel
def project(
    rows: Rows, tables: Tables, totals: Floats, best_estimates: Floats, present_values: Floats
) -> None:
    """Fill `best_estimates[basis, policy]`; and, for the first basis, add to `totals[month]`
    and fill `present_values[premiums | claims | expenses | commissions, policy]`."""
    _, ages, years, _, _ = tables.monthly_death_rate.shape
    discount, claim_discount = tables.discount, tables.claim_discount
    maintenance = tables.discounted_maintenance
    for i in range(len(rows.sex)):
        duration = rows.duration_months[i]
        month = max(-duration, 0)
        end = 12 * rows.term_years[i] - duration
        year = max(duration, 0) // 12
        anniversary = 12 * (year + 1) - duration
        cell = (rows.sex[i] * ages + rows.age_at_entry[i] - tables.youngest_entry) * years
        premium, cover = rows.annual_premium[i] / 12, rows.sum_assured[i]

        lives = splat(rows.count_[i])
        base_lives = rows.count_[i]  # lane 0 again, so that the totals need no shuffle
        annuity = claims = expenses = commissions = splat(0.0)
        if duration <= 0:
            expenses = lives * discount[month] * load(tables.acquisition, 0)
            totals[month, STARTS] += base_lives

        while month < end:
            # Rates hold until the next anniversary, or until a first-year shock ends.
            stop = min(anniversary, 12) if month < 12 else anniversary
            death = load(tables.monthly_death_rate, 2 * (cell + year) + (month >= 12))
            staying = (1.0 - death) * load(tables.monthly_staying_rate, year)
            base_staying = lane(staying, 0)
            commission = tables.commission[year]
            per_life = pack((premium, cover * lane(death, 0), premium * commission, 1.0, cover))
            paying = exposed = costs = splat(0.0)
            while month < stop:  # an unsigned index spares the test for a negative one
                paying += lives * discount[np.uint64(month)]
                exposed += lives * claim_discount[np.uint64(month)]
                costs += lives * load(maintenance, month)
                store(totals, month, load(totals, month) + base_lives * per_life)
                lives *= staying
                base_lives *= base_staying
                month += 1
            annuity += paying
            commissions += paying * commission
            claims += exposed * death
            expenses += costs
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
