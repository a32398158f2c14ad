"""What a fund member's obligations are worth, at the rates that its fund has declared."""

import numpy as np

from ..core.arrays import Floats
from ..core.kernels.lanes import WIDTH
from ..core.kernels.triangles import carried, padded, pair_sums, whole_lanes
from ..market.scenarios.paths import ScenarioRequirements, accumulated
from .dynamic_lapse import staying
from .fund_members import CLAIMS, EXTRA, EXTRA_EARLY, PAID, PAID_EARLY, CreditingGroup, Obligations
from .protocol import Economy


class DeclaredScenarios:
    """The scenarios with one fund's declarations. Its arrays are [year, scenario], in whole lanes.

    A bonus rate b(s) has grown by year t to b(s)·C(t − 1)/C(s), where C is the product of the
    compounding factors so far. That is a factor of s times one of t, as a simple bonus is.
    """

    def __init__(self, economy: Economy, fund: str) -> None:
        self.declared = declared = economy.declarations[fund]
        self.years, rule = declared.years, declared.dynamic_lapse
        needed = ScenarioRequirements(self.years, rule.term_years if rule else 1)
        scenarios = economy.scenarios(needed)
        self.count, self.weights = scenarios.count, np.zeros(whole_lanes(scenarios.count))
        self.weights[: self.count] = declared.controls.weights()
        self.rates, self.terminal_rates = (
            padded(declared.rates[:-1]),
            padded(declared.terminal_rates),
        )
        self.interest = padded(scenarios.rates[: self.years])
        self.deflator = padded(scenarios.deflator[1 : self.years + 1])
        self.market = padded(rule.market_rates(scenarios, self.years)) if rule else self.interest
        # By year: the present value of the investment expenses on one unit of today's provisions.
        self.investment_expenses = self.mean(padded(declared.expenses))

    def mean(self, values: Floats) -> Floats:
        return np.asarray((values * self.weights).sum(axis=-1))

    def bonus_rates(self, group: CreditingGroup) -> Floats:
        """Return the bonus rates declared at the times 0 to T − 1. Today's is in the file: 0."""
        rates = np.maximum(self.rates - group.technical_rate, 0)
        rates[0] = 0
        return np.asarray(rates)

    def dynamic_lapses(self, group: CreditingGroup) -> Floats:
        """Return the share of the group that surrenders in each year because of the market."""
        if (rule := self.declared.dynamic_lapse) is None:
            return np.zeros(self.rates.shape)
        credited = np.maximum(self.rates, group.technical_rate) - group.charge
        shares = rule.shares(self.market, credited)
        return np.clip(shares * group.take_up_factor, shares - group.largest_take_up_fall, 1.0)

    def left(self, group: CreditingGroup) -> Floats:
        """Return the mean share that dynamic lapses have left at the start of each year."""
        return self.mean(staying(self.dynamic_lapses(group)))

    def _factors(self, group: CreditingGroup) -> tuple[Floats, Floats, dict[int, Floats]]:
        """Return b(s)/C(s), C(t − 1), and the deflated amount of 1 of each quantity in year t."""
        rates, extra = self.bonus_rates(group), self.dynamic_lapses(group)
        growth = accumulated(1 + group.compounding * rates)[1:]
        paid = staying(extra) * self.deflator
        amounts = {PAID: paid, PAID_EARLY: paid * self.interest}
        if extra.any():
            amounts |= {EXTRA: paid * extra, EXTRA_EARLY: paid * extra * self.interest}
        if self.terminal_rates.any():
            amounts[CLAIMS] = paid * self.terminal_rates
        return rates / growth, growth, amounts

    def prices(self, group: CreditingGroup) -> Floats:
        """Return [quantity, s, t − 1]: the mean present value of an obligation of 1 at [s, t].

        Rows are filled to whole lanes. That of CLAIMS is a terminal bonus, so discretionary.
        """
        declared, growth, amounts = self._factors(group)
        prices = np.zeros((WIDTH, self.years, whole_lanes(self.years)))
        for quantity, amount in amounts.items():
            prices[quantity] = pair_sums(declared, growth * amount * self.weights)
            prices[quantity, 0, : self.years] = self.mean(amount)
        return prices

    def bonuses_by_year(self, obligations: Obligations) -> Floats:
        """Return the present value of the FDB that are paid in each year."""
        total = np.zeros(self.years)
        for group, matrix in obligations.items():
            prices = self.prices(group)[..., : self.years]
            total += np.einsum("qst,stq->t", prices[:, 1:], matrix[1:-1, 1:])
            total += prices[CLAIMS, 0] * matrix[0, 1:, CLAIMS]
        return total

    def by_scenario(self, obligations: Obligations, provisions: float) -> Floats:
        """Return the best estimate in each scenario, with the provisions' investment expenses."""
        total = provisions * self.declared.expenses.sum(axis=0)
        for group, matrix in obligations.items():
            declared, growth, amounts = self._factors(group)
            for quantity, amount in amounts.items():
                owed = matrix[:-1, 1:, quantity]
                outgo = owed[0, :, None] + growth * carried(owed, declared)
                total += (outgo * amount).sum(axis=0)[: self.count]
        return self.declared.controls.corrected(total)

    def workings(self, group: CreditingGroup) -> dict[str, Floats]:
        """Return the means by year that explain the value of one of the group's policies."""
        by_scenario = {
            # It is declared at the end of each year, and never in the last.
            "mean_bonus_rate": np.roll(self.bonus_rates(group), -1, axis=0),
            "mean_dynamic_lapse": self.dynamic_lapses(group),
            "mean_deflator": self.deflator,
        }
        if self.terminal_rates.any():
            by_scenario["mean_terminal_bonus_rate"] = self.terminal_rates
        return {name: self.mean(values) for name, values in by_scenario.items()}
