"""Universal life as the thesis projects it, one scenario after another, but compiled.

It shows how much of the policy-by-policy route's speed is owed to its vector lanes.
"""

from collections.abc import Callable

import numba
import numpy as np

from lidstone.engine.basis.shift import BASE
from lidstone.engine.core.kernels.threads import map_in_order
from lidstone.engine.valuation.valuer import Valuer


@numba.njit(nogil=True, error_model="numpy")
def _values(rows, tables, rates, margin):
    values = np.zeros(len(rows.lives))
    for i in range(len(values)):
        first_cell = rows.first_cell[i]
        profile = first_cell // tables.lapse.shape[1]
        assured, premium, rate = rows.sum_assured[i], rows.premium[i], rows.guaranteed_rate[i]
        for path in rates:
            lives, fund, deflator, value = rows.lives[i], rows.fund_value[i], 1.0, 0.0
            for k, year in enumerate(range(rows.duration_months[i] // 12, rows.term_years[i])):
                assumed = tables.assumed[first_cell + year]
                charges = (
                    assured * assumed.charges_yearly_on_sum
                    + premium * assumed.charges_yearly_on_premium
                )
                costs = assumed.expenses_maintenance * tables.inflation[0, k, 0]
                costs += premium * (assumed.expenses_maintenance_on_premium + assumed.commission)
                if year == 0:
                    charges += (
                        assured * assumed.charges_initial_on_sum
                        + premium * assumed.charges_initial_on_premium
                    )
                    costs += (
                        assumed.expenses_acquisition
                        + premium * assumed.expenses_acquisition_on_premium
                    )
                value += lives * deflator * (costs - premium)
                fund += premium - charges - assured * assumed.table_q / (1 + rate)
                fund *= 1 + max(rate, path[k] - margin)
                deflator /= 1 + path[k]
                deaths = lives * tables.death[profile, year, 1, 0]
                lapses = (lives - deaths) * tables.lapse[profile, year, 0]
                paid = deaths * (assured + fund) + lapses * (1 - assumed.surrender_fee) * fund
                value += deflator * paid
                lives -= deaths + lapses
            values[i] += (value + lives * deflator * (assured + fund)) / len(rates)
    return values


def prepared(valuer: Valuer) -> Callable[[], np.ndarray]:
    """For whole years, regular premiums and static lapses. Only the best estimates come out."""
    projection = valuer.product.projection(valuer.policies, valuer.economy, [BASE])
    rates, margin = (
        valuer.economy.simulated.rates.T.copy(),
        valuer.product.settings.investment_margin,
    )

    def value(chunk):
        return _values(projection.rows(chunk), projection.tables[0], rates, margin)

    return lambda: np.concatenate(list(map_in_order(value, valuer.policies.chunks(), 2)))
