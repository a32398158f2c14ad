"""Universal life as the thesis projects it, one scenario after another, but compiled.

It shows how much of the policy-by-policy route's speed is owed to its vector lanes.
"""

from collections.abc import Callable

import numba
import numpy as np

from lidstone.engine.basis.shift import BASE
from lidstone.engine.core.kernels.threads import map_in_order
from lidstone.engine.products.universal_life.layout import Rows
from lidstone.engine.products.universal_life.settings import COLUMNS
from lidstone.engine.valuation.valuer import Valuer


@numba.njit(nogil=True, error_model="numpy")
def _values(rows, tariff, tables, rates, margin):
    values = np.zeros(len(rows.lives))
    for i in range(len(values)):
        sex, entry = rows.sex[i], rows.age_at_entry[i] - tables.youngest_entry
        assured, premium, rate = rows.sum_assured[i], rows.premium[i], rows.guaranteed_rate[i]
        for path in rates:
            lives, fund, deflator, value = rows.lives[i], rows.fund_value[i], 1.0, 0.0
            for k, year in enumerate(range(rows.duration_months[i] // 12, rows.term_years[i])):
                charges = assured * tariff.yearly_on_sum + premium * tariff.yearly_on_premium
                costs = tariff.maintenance * tables.inflation[0, k, 0]
                costs += premium * (tariff.maintenance_on_premium + tables.commission[year])
                if year == 0:
                    charges += assured * tariff.initial_on_sum + premium * tariff.initial_on_premium
                    costs += tariff.acquisition + premium * tariff.acquisition_on_premium
                value += lives * deflator * (costs - premium)
                fund += premium - charges - assured * tables.tariff_q[sex, entry, year] / (1 + rate)
                fund *= 1 + max(rate, path[k] - margin)
                deflator /= 1 + path[k]
                deaths = lives * tables.death[sex, entry, year, 1, 0]
                lapses = (lives - deaths) * tables.lapse[year, 0]
                paid = deaths * (assured + fund) + lapses * (1 - tariff.surrender_fee) * fund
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
        rows = Rows(*(chunk[column.name] for column in COLUMNS))
        return _values(rows, projection.tariff, projection.tables[0], rates, margin)

    return lambda: np.concatenate(list(map_in_order(value, valuer.policies.chunks(), 2)))
