"""What a portfolio or a fund loses under given lapse factors, by full revaluation."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..basis.life_risks import LifeRisk, shift_for
from ..basis.shift import BASE, BasisShift, Option
from ..core.arrays import Bools, Floats, Ints
from ..core.values import Value
from ..market.market import Market
from ..products.fund_members import Obligations, added_up
from ..products.protocol import Economy, LineOfBusiness
from ..rules.rules import Rules
from ..solvency.reinsurance import recognition_in
from ..valuation.ceded import is_by_policy, uniform_shares
from ..valuation.close import Close
from ..valuation.fund_unit import FundUnit, rerun_loss
from ..valuation.life_stresses import options_in
from ..valuation.policy_table import ceded_share_column
from ..valuation.portfolio import Portfolio
from ..valuation.portfolio_unit import PortfolioUnit
from ..valuation.unit import LossTable, UnitValuation, Valuations, ValuationUnit
from ..valuation.valuer import Valuer
from .settings import Factors

# Boros lets everyone leave. The standard formula moves only the policies on which it loses.
READINGS = ALL_POLICIES, SELECTED = "all_policies", "selected_policies"
SIDES = NEGATIVE, POSITIVE = "negative_strain", "positive_strain"
_RISK_OF = {NEGATIVE: LifeRisk.LAPSE_DOWN, POSITIVE: LifeRisk.LAPSE_UP}


class Rows(NamedTuple):
    """In one reading: who may leave, at what loss, and each side's options as bits."""

    base: Floats
    leaves: Bools
    strain: Floats
    options: Mapping[str, NDArray[np.uint8]]
    to_paid_up: Bools  # those for whom leaving means becoming paid-up


def _rows_by_reading(
    portfolio: Portfolio, table: pd.DataFrame, losses: LossTable
) -> dict[str, Rows]:
    """In the order of the projection. `table` has the values by policy, sorted by id."""

    def column(name: str) -> Floats:
        values = np.empty(len(table))
        values[slice(None) if portfolio.by_id is None else portfolio.by_id] = table[name]
        return values

    base, worst = column("best_estimate") - column("supplied"), column("surrender_strain")
    # The standard formula leaves out a fund that gains from a stress as a whole.
    loses = {name: loss.net > 0 for name, loss in losses.items()}
    bits = {
        side: column(f"options_{risk.value}").astype(np.uint8) * loses[risk.value]
        for side, risk in _RISK_OF.items()
    }
    strain = column("exit_value") - base
    sign, every = np.where(np.isnan(strain), worst, strain), 2 ** len(portfolio.product.options) - 1
    by_sign = {NEGATIVE: np.uint8(every) * (sign <= 0), POSITIVE: np.uint8(every) * (sign > 0)}
    return {
        SELECTED: Rows(
            base, (worst > 0) & loses[LifeRisk.LAPSE_MASS.value], worst, bits, worst > strain
        ),
        ALL_POLICIES: Rows(base, ~np.isnan(strain), strain, by_sign, np.zeros(len(base), bool)),
    }


def acting(reading: str, side: str, multiple: Floats | float) -> Floats:
    """The standard formula's policies move only in the direction in which they lose."""
    if reading == ALL_POLICIES:
        return np.asarray(multiple)
    return np.asarray(np.maximum(multiple, 1) if side == POSITIVE else np.minimum(multiple, 1))


def _multiples(reading: str, factors: Factors) -> dict[str, float]:
    return {side: float(acting(reading, side, getattr(factors, side))) for side in SIDES}


def _stress(rules: Rules, options: Sequence[Option], multiple: float) -> BasisShift:
    return replace(shift_for(LifeRisk.LAPSE_DOWN, rules, options), take_up_factor=multiple)


@dataclass(frozen=True, eq=False)
class LapseExposure(Value, ABC):
    """A unit that the lapse model revalues."""

    unit: ValuationUnit
    base: UnitValuation
    market: Market
    rules: Rules
    retained: Floats  # the share of each policy's loss that reinsurance leaves, in a portfolio

    sides_interact: ClassVar[bool] = False
    """Whether the lapses of some policies change what those of others cost, as in a fund."""

    @property
    def business(self) -> str:
        """The name of the factor that says what share leaves it."""
        lines = {each.product.line_of_business for each in self.unit.portfolios.values()}
        return "unit_linked" if LineOfBusiness.UNIT_LINKED in lines else "traditional"

    @cached_property
    def rows(self) -> dict[str, dict[str, Rows]]:
        """By portfolio, and then by reading."""
        return {
            name: _rows_by_reading(portfolio, self.base.portfolios[name].policies, self.base.losses)
            for name, portfolio in self.unit.portfolios.items()
        }

    @abstractmethod
    def loss(self, reading: str, factors: Factors) -> float: ...

    @abstractmethod
    def on_leaving(self, reading: str, shares: Floats) -> Floats: ...

    @abstractmethod
    def on_changing(self, reading: str, side: str, multiples: Sequence[float]) -> Floats:
        """[all of that side | those of them who may leave, multiple], if nobody leaves."""


class PortfolioExposure(LapseExposure):
    unit: PortfolioUnit

    @cached_property
    def _valuer(self) -> Valuer:
        portfolio = self.unit.portfolio
        return Valuer(portfolio.product, portfolio.policies, Economy.of(self.market))

    def loss(self, reading: str, factors: Factors) -> float:
        share = getattr(factors, self.business)
        loss = float(self.on_leaving(reading, np.array([share]))[0])
        for side, multiple in _multiples(reading, factors).items():
            if multiple != 1:
                rise, of_leavers = self.on_changing(reading, side, [multiple])[:, 0]
                loss += rise - share * of_leavers
        return loss

    def on_leaving(self, reading: str, shares: Floats) -> Floats:
        rows = self.rows[self.unit.label][reading]
        return np.asarray(shares * (self.retained * rows.strain)[rows.leaves].sum())

    def on_changing(self, reading: str, side: str, multiples: Sequence[float]) -> Floats:
        rows, found = self.rows[self.unit.label][reading], np.zeros((2, len(multiples)))
        for bits in np.unique(rows.options[side][rows.options[side] > 0]).tolist():
            which = np.flatnonzero(rows.options[side] == bits)
            rises = self._best_estimates(which, bits, multiples) - rows.base[which]
            if reading == SELECTED:
                losing = acting(reading, side, np.array(multiples)) != 1
                rises[losing] = np.maximum(rises[losing], 0)
            rises *= self.retained[which]
            found += [rises.sum(axis=1), rises[:, rows.leaves[which]].sum(axis=1)]
        return found

    @cached_property
    def _with_all_options(self) -> dict[float, Floats]:
        """Best estimates by multiple, NaN where not yet valued. Both readings ask for them."""
        return defaultdict(partial(np.full, len(self._valuer.policies), np.nan))

    def _best_estimates(self, which: Ints, bits: int, multiples: Sequence[float]) -> Floats:
        """Return [multiple, row], with the take-up of these options multiplied."""
        valuer = self._valuer
        options = options_in(bits, valuer.product.options)
        stresses = [_stress(self.rules, options, multiple) for multiple in multiples]

        def valued(rows: Ints) -> Floats:
            return replace(valuer, policies=valuer.policies.take(rows)).on_bases(stresses)

        if len(options) < len(valuer.product.options):
            return valued(which)
        known = [self._with_all_options[multiple] for multiple in multiples]
        if len(new := which[np.isnan([each[which] for each in known]).any(axis=0)]):
            for each, values in zip(known, valued(new), strict=True):
                each[new] = values
        return np.array([each[which] for each in known])


class FundExposure(LapseExposure):
    unit: FundUnit
    sides_interact = True

    def loss(self, reading: str, factors: Factors) -> float:
        return self._loss(reading, factors.traditional, _multiples(reading, factors))

    def on_leaving(self, reading: str, shares: Floats) -> Floats:
        return np.array([self._loss(reading, share, {}) for share in shares])

    def on_changing(self, reading: str, side: str, multiples: Sequence[float]) -> Floats:
        members = [each[reading] for each in self.rows.values()]
        leaves = np.concatenate([rows.leaves[rows.options[side] > 0] for rows in members])
        if not len(leaves):
            return np.zeros((2, len(multiples)))
        rises = [self._loss(reading, 0.0, {side: multiple}) for multiple in multiples]
        return np.outer([1, leaves.mean()], rises)

    def _loss(self, reading: str, share: float, multiples: Mapping[str, float]) -> float:
        fund, parts = self.unit.fund, list[Obligations]()
        for member, (product, policies) in fund.members.items():
            rows, moved, stresses = (
                self.rows[member][reading],
                np.zeros(len(policies), int),
                [BASE],
            )
            for side, multiple in multiples.items():
                if multiple != 1:
                    moved[rows.options[side] > 0] = len(stresses)
                    stresses.append(_stress(self.rules, product.options, multiple))
            groups = 2 * moved + (rows.leaves & (share > 0))
            for group in np.unique(groups).tolist():
                these, leaving = policies.take(groups == group), share * (group % 2)
                parts.append(
                    product.obligations_after_discontinuance(
                        these,
                        fund.years,
                        stresses[group // 2],
                        leaving,
                        rows.to_paid_up[groups == group],
                        None,
                    )
                )
        assert self.base.fund is not None
        return rerun_loss(fund, self.base.fund.result, added_up(parts), Economy.of(self.market)).net


def lapse_exposures(close: Close, market: Market, valued: Valuations) -> dict[str, LapseExposure]:
    """Return each unit by its label, but for health and externally modelled business.

    The model stands in for the life module's lapse risk, and needs rows to revalue.
    """
    kinds: dict[type, type[LapseExposure]] = {
        PortfolioUnit: PortfolioExposure,
        FundUnit: FundExposure,
    }

    def retained(unit: ValuationUnit) -> Floats:
        """Treaties on risk premiums share no lapses, and are left out."""
        name, portfolio = next(iter(unit.portfolios.items()))
        treaties, table = portfolio.product.settings.treaties, valued.portfolios[name].policies
        shares: Sequence[Any] = uniform_shares(treaties)
        if is_by_policy(treaties):
            shares = [table[ceded_share_column(n)].to_numpy() for n in range(len(treaties))]
        kept = np.ones(len(table))
        for treaty, share in zip(treaties, shares, strict=True):
            if treaty.risk_premium is None:
                rows = slice(None) if portfolio.by_id is None else portfolio.by_id
                kept[rows] -= recognition_in(close, treaty).share * share
        return kept

    return {
        label: kinds[type(unit)](
            unit,
            valued.units[label],
            market.as_needed(unit.requirements),
            close.rules,
            retained(unit),
        )
        for label, unit in close.units.items()
        if label not in close.externally_modelled
        and all(
            p.product.line_of_business is not LineOfBusiness.HEALTH
            for p in unit.portfolios.values()
        )
    }
