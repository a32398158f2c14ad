"""What a portfolio or a fund loses under given lapse factors, by full revaluation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lidstone.engine.arrays import Bools, Floats, Ints
from lidstone.engine.assumptions.stress import Stress
from lidstone.engine.capital.life import LifeRisk, stress_for
from lidstone.engine.closing.fund import FundValuation, rise_after_response
from lidstone.engine.closing.portfolio import PortfolioValuation
from lidstone.engine.inputs.close import Close
from lidstone.engine.inputs.portfolio import Portfolio
from lidstone.engine.lapse_model.settings import Factors
from lidstone.engine.products.fund_members import Obligations, added_up
from lidstone.engine.products.protocol import Economy, LineOfBusiness
from lidstone.engine.valuation.life_stresses import options_in
from lidstone.engine.valuation.stages import Valuer

# Boros lets everyone leave. The standard formula moves only the policies on which it loses.
READINGS = ALL_POLICIES, SELECTED = "all_policies", "selected_policies"
SIDES = NEGATIVE, POSITIVE = "negative_strain", "positive_strain"
_RISK_OF = {NEGATIVE: LifeRisk.LAPSE_DOWN, POSITIVE: LifeRisk.LAPSE_UP}


class Rows(NamedTuple):
    """In one reading: who may leave, at what loss, and each side's options as bits."""

    leaves: Bools
    strain: Floats
    options: Mapping[str, Ints]


def rows_of(portfolio: Portfolio, table: pd.DataFrame, reading: str) -> Rows:
    """`table` has the portfolio's values by policy, sorted by id."""
    order = slice(None) if portfolio.by_id is None else np.argsort(portfolio.by_id)

    def column(name: str) -> Floats:
        return np.asarray(table[name].to_numpy()[order])

    worst = column("surrender_strain")
    if reading == SELECTED:
        bits = {
            side: column(f"options_{risk.value}").astype(int) for side, risk in _RISK_OF.items()
        }
        return Rows(worst > 0, worst, bits)
    strain = column("surrender_value") - column("best_estimate") + column("supplied")
    sign, every = np.where(np.isnan(strain), worst, strain), 2 ** len(portfolio.product.options) - 1
    return Rows(
        ~np.isnan(strain), strain, {NEGATIVE: every * (sign <= 0), POSITIVE: every * (sign > 0)}
    )


def acting(reading: str, side: str, multiple: Floats | float) -> Floats:
    """The standard formula's policies move only in the direction in which they lose."""
    if reading == ALL_POLICIES:
        return np.asarray(multiple)
    return np.asarray(np.maximum(multiple, 1) if side == POSITIVE else np.minimum(multiple, 1))


@dataclass(frozen=True, eq=False)
class Exposure:
    """A portfolio outside the funds, or a fund."""

    close: Close
    name: str
    valuation: PortfolioValuation | FundValuation
    economy: Economy
    threads: int | None = None

    @property
    def business(self) -> str:
        if isinstance(self.valuation, FundValuation):
            return "traditional"
        line = self.close.portfolios[self.name].product.line_of_business
        return "unit_linked" if line is LineOfBusiness.UNIT_LINKED else "traditional"

    def loss(self, reading: str, factors: Factors) -> float:
        share = getattr(factors, self.business)
        multiples = {side: float(acting(reading, side, getattr(factors, side))) for side in SIDES}
        if isinstance(self.valuation, FundValuation):
            return self._fund_loss(reading, share, multiples)
        loss = float(self.on_leaving(reading, np.array([share]))[0])
        for side, multiple in multiples.items():
            if multiple != 1:
                rise, of_leavers = self.on_changing(reading, side, [multiple])[:, 0]
                loss += rise - share * of_leavers
        return loss

    def on_leaving(self, reading: str, shares: Floats) -> Floats:
        if isinstance(self.valuation, FundValuation):
            unchanged = dict.fromkeys(SIDES, 1.0)
            return np.array([self._fund_loss(reading, share, unchanged) for share in shares])
        rows = rows_of(self.close.portfolios[self.name], self.valuation.policies, reading)
        return np.asarray(shares * self._retained * rows.strain[rows.leaves].sum())

    def on_changing(self, reading: str, side: str, multiples: Sequence[float]) -> Floats:
        """[all of that side | those of them who may leave, multiple], if nobody leaves."""
        if isinstance(self.valuation, FundValuation):
            return self._fund_on_changing(reading, side, multiples)
        portfolio, found = self.close.portfolios[self.name], np.zeros((2, len(multiples)))
        rows = rows_of(portfolio, self.valuation.policies, reading)
        for bits in np.unique(rows.options[side][rows.options[side] > 0]).tolist():
            which = rows.options[side] == bits
            stresses = [self._stress(portfolio, bits, multiple) for multiple in multiples]
            valuer = Valuer(
                portfolio.product, portfolio.policies.take(which), self.economy, self.threads
            )
            rises = valuer.on_bases(stresses) - self._base(portfolio)[which]
            if reading == SELECTED:
                losing = acting(reading, side, np.array(multiples)) != 1
                rises[losing] = np.maximum(rises[losing], 0)
            found += [rises.sum(axis=1), rises[:, rows.leaves[which]].sum(axis=1)]
        return found * self._retained

    def _base(self, portfolio: Portfolio) -> Floats:
        assert isinstance(self.valuation, PortfolioValuation)
        table = self.valuation.policies
        values = (table["best_estimate"] - table["supplied"]).to_numpy()
        return values if portfolio.by_id is None else values[np.argsort(portfolio.by_id)]

    @property
    def _retained(self) -> float:
        treaty = self.close.portfolios[self.name].product.settings.reinsurance
        return 1 - treaty.share if treaty else 1.0

    def _stress(self, portfolio: Portfolio, bits: int, multiple: float) -> Stress:
        options = options_in(bits, portfolio.product.options)
        return replace(
            stress_for(LifeRisk.LAPSE_DOWN, self.close.rules, options), take_up_factor=multiple
        )

    def _members(self, reading: str) -> Iterator[tuple[Portfolio, Rows]]:
        assert isinstance(self.valuation, FundValuation)
        for name, valuation in self.valuation.portfolios.items():
            portfolio = self.close.portfolios[name]
            yield portfolio, rows_of(portfolio, valuation.policies, reading)

    def _fund_on_changing(self, reading: str, side: str, multiples: Sequence[float]) -> Floats:
        leaves = np.concatenate([r.leaves[r.options[side] > 0] for _, r in self._members(reading)])
        if not len(leaves):
            return np.zeros((2, len(multiples)))
        unchanged = dict.fromkeys(SIDES, 1.0)
        rises = [self._fund_loss(reading, 0.0, unchanged | {side: each}) for each in multiples]
        return np.outer([1, leaves.mean()], rises)

    def _fund_loss(self, reading: str, share: float, multiples: Mapping[str, float]) -> float:
        assert isinstance(self.valuation, FundValuation)
        fund, parts = self.close.funds[self.name], list[Obligations]()
        for portfolio, rows in self._members(reading):
            product, moved = fund.members[portfolio.name][0], np.zeros(len(rows.leaves), dtype=int)
            stresses = [Stress()]
            for side, multiple in multiples.items():
                if multiple != 1:
                    moved[rows.options[side] > 0] = len(stresses)
                    stresses.append(self._stress(portfolio, -1, multiple))
            groups = 2 * moved + (rows.leaves & (share > 0))
            for group in np.unique(groups).tolist():
                policies, leaving = portfolio.policies.take(groups == group), share * (group % 2)
                parts.append(
                    product.obligations(
                        policies, fund.years, stresses[group // 2], leaving, self.threads
                    )
                )
        base = self.valuation.notes.result
        return rise_after_response(fund, base, added_up(parts), self.economy, self.threads)
