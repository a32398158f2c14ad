"""The units that are one portfolio: projected by Lidstone, or externally modelled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from ..assets.shocks import value_changes
from ..basis.life_risks import Picks
from ..core.arrays import Floats
from ..market.curves.curve import Curve
from ..market.market import Market
from ..market.scenarios.paths import ScenarioRequirements
from ..products.external import External
from ..products.paid_up import becomes_paid_up
from ..products.policies import Policies
from ..products.protocol import Economy
from ..rules.rules import Rules
from .ceded import ceded_rises, with_ceded
from .life_stresses import StressedValuation, value_with_life_stresses
from .monte_carlo import jackknife_of
from .portfolio import Portfolio
from .portfolio_valuation import describe_portfolio
from .stress import Stress
from .unbundling import stresses_for, with_parts
from .unit import Loss, LossTable, UnitValuation, ValuationUnit, error_terms_in
from .valuer import Valuer

_A_CENT = 0.01


@dataclass(frozen=True, eq=False)
class PortfolioUnit(ValuationUnit):
    """A portfolio outside the funds. No benefit responds to a stress, so net equals gross."""

    portfolio: Portfolio

    @property
    def label(self) -> str:
        return self.portfolio.name

    @property
    def portfolios(self) -> Mapping[str, Portfolio]:
        return {self.portfolio.name: self.portfolio}

    @property
    def requirements(self) -> ScenarioRequirements | None:
        return self.portfolio.requirements

    def with_portfolio(self, portfolio: Portfolio) -> Self:
        return replace(self, portfolio=portfolio)

    def economy(self, market: Market) -> Economy:
        return Economy.of(market)

    def value(self, market: Market, stresses: Sequence[Stress], rules: Rules) -> UnitValuation:
        valuer = Valuer(self.portfolio.product, self.portfolio.policies, self.economy(market))
        own = stresses_for(valuer.product, stresses, rules)
        stressed = self._stressed(valuer, own)
        moves = jackknife_of(stressed.base.outcome, valuer.economy)

        def loss(stress: Stress) -> Loss:
            rise = float(stressed.losses[stress.risk].sum())
            if moves is None or stress.picks is not Picks.LEAVERS:
                return self._loss(stress, rise, market, market.curve)
            return Loss(rise, rise, jackknife=moves * (1 - self._paid_out(stressed, stress)))

        whole = describe_portfolio(self.portfolio, valuer, stressed, own, rules)
        valuation = with_parts(self.portfolio, whole, valuer.economy, stresses, rules)
        if not valuation.parts:
            valuation = with_ceded(self.portfolio, valuation, valuer, own)
        return UnitValuation(
            {self.label: valuation},
            {stress.name: loss(stress) for stress in own},
            jackknife=moves,
        )

    def _paid_out(self, stressed: StressedValuation, stress: Stress) -> float:
        """Return the share of the best estimate that a mass lapse turns into a sure amount."""
        values, pensions = stressed.base.values, self.portfolio.product.settings.group_pension_fund
        size = np.abs(values.best_estimates[0])
        leaving = size[stressed.hit[stress.risk] & ~becomes_paid_up(values)].sum() / (
            size.sum() or 1
        )
        return float(leaving * stress.basis.discontinuing_share(group_pension_fund=pensions))

    def is_moved_by(self, stress: Stress, market: Market) -> bool:
        held = self.portfolio.linked_assets
        return bool(
            stress.market.curve or (held and value_changes(held, market, stress.market).any())
        )

    def revalue(self, market: Market, stresses: Sequence[Stress], base: UnitValuation) -> LossTable:
        table = base.portfolios[self.label].policies
        projected = table["best_estimate"].sum() - table["supplied"].sum()

        def loss(stress: Stress) -> Loss:
            economy = Economy.of(market, stress.market)

            @cache
            def valued(rows: Policies) -> tuple[Floats, Floats | None]:
                if base.jackknife is None:
                    return self._best_estimates(rows, economy, stress), None
                found = Valuer(self.portfolio.product, rows, economy).value([stress.basis])
                return found.values.best_estimates[0], jackknife_of(found.outcome, economy)

            def by_row(rows: Policies) -> Floats:
                return np.stack([valued(rows)[0], np.zeros(len(rows))])

            values, moves = valued(self.portfolio.policies)
            rise = float(values.sum() - projected)
            valuer = Valuer(self.portfolio.product, self.portfolio.policies, economy)
            return replace(
                self._loss(stress, rise, market, economy.curve),
                errors=error_terms_in(self.portfolio, by_row),
                jackknife=moves,
                ceded=ceded_rises(self.portfolio, base.portfolios[self.label], valuer, values),
            )

        return {stress.name: loss(stress) for stress in stresses}

    def _loss(self, stress: Stress, rise: float, market: Market, curve: Curve) -> Loss:
        """Return the loss from the rise in the best estimate. `curve` is that in the stress."""
        return Loss(rise, rise)

    def _stressed(self, valuer: Valuer, stresses: Sequence[Stress]) -> StressedValuation:
        return value_with_life_stresses(valuer, stresses)

    def _best_estimates(self, rows: Policies, economy: Economy, stress: Stress) -> Floats:
        return np.asarray(Valuer(self.portfolio.product, rows, economy).on_bases([stress.basis])[0])


@dataclass(frozen=True, eq=False)
class ExternalUnit(PortfolioUnit):
    """Externally modelled business. Its stressed values are looked up, and not projected."""

    product: External

    def is_moved_by(self, stress: Stress, market: Market) -> bool:
        discounts = self.product.flows and stress.market.curve is not None
        return discounts or stress.name in self.product.supplied_stresses

    def _loss(self, stress: Stress, rise: float, market: Market, curve: Curve) -> Loss:
        product, rows = self.product, self.portfolio.policies
        if not product.settings.with_fdb:
            return Loss(rise, rise)
        gross, net = (product.supplied_in(stress.name, rows, curve, net=n) for n in (False, True))
        if gross is None or net is None:  # on another curve, gross holds the FDB at their value
            revalued = product.fdb(rows, curve) - product.fdb(rows, market.curve)
            return Loss(rise - float(revalued.sum()), rise)
        loss = rise + float((net - gross).sum())
        return Loss(rise, loss if stress.picks is Picks.ALL else max(loss, 0.0))

    def _stressed(self, valuer: Valuer, stresses: Sequence[Stress]) -> StressedValuation:
        """Whoever supplied a stress has picked its policies, unless the result is a gain."""
        valuation, rows = valuer.value(), valuer.policies
        base, nothing = valuation.values.best_estimates[0], np.zeros(len(rows))
        hit, losses, gains = {}, {}, []
        for stress in stresses:
            given = self.product.supplied_in(stress.name, rows, valuer.economy.curve)
            hit[stress.risk] = np.full(len(rows), given is not None)
            losses[stress.risk] = nothing if given is None else given - base
            if stress.picks is not Picks.ALL and losses[stress.risk].sum() < -_A_CENT:
                losses[stress.risk] = nothing
                gains.append(stress.risk)
        by_option = [stress.risk for stress in stresses if stress.picks is Picks.LOSING_OPTIONS]
        no_options = dict.fromkeys(by_option, np.zeros(len(rows), dtype=np.uint8))
        return StressedValuation(valuation, hit, losses, nothing + np.nan, no_options, gains)

    def _best_estimates(self, rows: Policies, economy: Economy, stress: Stress) -> Floats:
        given = self.product.supplied_in(stress.name, rows, economy.curve)
        return super()._best_estimates(rows, economy, stress) if given is None else given
