"""The unit that is a with-profit fund. Bonuses are collective, so its portfolios go together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self, cast

import numpy as np

from ..assets.positions import Positions
from ..assets.shocks import value_changes
from ..basis.life_risks import Picks
from ..basis.shift import BASE, BasisShift
from ..core.arrays import Floats
from ..core.controls import ROUNDING, Control, about
from ..market.market import Market
from ..market.scenarios.batches import jackknife
from ..market.scenarios.paths import ScenarioRequirements
from ..products.fund_members import FundMember, Obligations, added_up
from ..products.paid_up import becomes_paid_up
from ..products.policies import Policies
from ..products.protocol import Economy, Product
from ..products.with_profit.fund.account import FundResult, fund_controls
from ..products.with_profit.fund.base_run import (
    base_obligations,
    base_run,
    certain_declarations,
    with_declarations,
)
from ..products.with_profit.fund.findings import fund_findings
from ..products.with_profit.fund.opening import Fund, open_fund
from ..products.with_profit.fund.run import FundRun, PresentValues, run_fund
from ..products.with_profit.fund.settings import FundSettings
from ..rules.rules import Rules
from .life_stresses import StressedValuation, options_in, value_with_life_stresses
from .portfolio import Portfolio
from .portfolio_valuation import describe_portfolio
from .stress import Stress
from .unit import FundNotes, Loss, LossTable, UnitValuation, ValuationUnit, error_terms_in
from .valuer import Valuer


class StressedFund(NamedTuple):
    run: FundRun
    result: FundResult
    valuers: Mapping[str, Valuer]
    members: Mapping[str, StressedValuation]
    losses: LossTable


@dataclass(frozen=True, eq=False)
class FundUnit(ValuationUnit):
    """A gross loss is taken at the base's bonuses. For a net loss the fund is run again.

    A stress that picks policies applies only where it raises provisions (Art. 137, 138, 142 and
    143). So where the fund as a whole would gain, gross or net, its loss is 0.
    """

    name: str
    fund: Fund
    members: Mapping[str, Portfolio]

    @classmethod
    def opened(
        cls, name: str, settings: FundSettings, members: Mapping[str, Portfolio], held: Positions
    ) -> Self:
        """Return the unit. The fund runs as long as its policies do, projected or not."""
        products = {n: cast(FundMember[Any], each.product) for n, each in members.items()}
        fund = open_fund(settings, {n: (products[n], p.policies) for n, p in members.items()}, held)
        years = max(products[n].years(each.population) for n, each in members.items())
        return cls(name, replace(fund, years=years), members)

    @property
    def portfolios(self) -> Mapping[str, Portfolio]:
        return self.members

    @property
    def label(self) -> str:
        return f"fund {self.name}"

    @property
    def requirements(self) -> ScenarioRequirements:
        return self.fund.requirements

    def with_portfolio(self, portfolio: Portfolio) -> Self:
        members = {**self.members, portfolio.name: portfolio}
        return self.opened(self.name, self.fund.settings, members, self.fund.positions)

    def economy(self, market: Market) -> Economy:
        return with_declarations(self.name, self.fund, Economy.of(market))

    def stressed(self, market: Market, stresses: Sequence[Stress]) -> StressedFund:
        """Return the base run, and the members and the fund in these stresses of the basis."""
        fund, economy, obligations = self.fund, Economy.of(market), base_obligations(self.fund)
        run, result, declarations = base_run(self.name, fund, obligations, economy)
        certain = certain_declarations(fund, obligations, economy.curve)
        declared = replace(
            economy, declarations={self.name: replace(declarations, certain=certain)}
        )
        valuers = {n: Valuer(p.product, p.policies, declared) for n, p in self.portfolios.items()}
        stressed = {n: value_with_life_stresses(each, stresses) for n, each in valuers.items()}
        stressed = _without_gains(stressed, stresses)

        def loss(stress: Stress) -> Loss:
            if not any(each.hit[stress.risk].any() for each in stressed.values()):
                return Loss(0.0, 0.0)
            gross = sum(float(each.losses[stress.risk].sum()) for each in stressed.values())
            owed = added_up(self._stressed_obligations(stressed, stress))
            rerun = rerun_loss(_on_basis(fund, stress.basis), result, owed, economy)
            if stress.picks is not Picks.ALL and rerun.net <= 0:
                return Loss(gross, 0.0)
            return replace(rerun, gross=gross)

        losses = {stress.name: loss(stress) for stress in stresses}
        return StressedFund(run, result, valuers, stressed, losses)

    def value(self, market: Market, stresses: Sequence[Stress], rules: Rules) -> UnitValuation:
        run, result, valuers, stressed, losses = self.stressed(market, stresses)
        fund, economy = self.fund, Economy.of(market)
        controls = [*fund_controls(run, result), _allocated(result, stressed)]
        return UnitValuation(
            {
                n: describe_portfolio(p, valuers[n], stressed[n], stresses, rules)
                for n, p in self.portfolios.items()
            },
            losses,
            FundNotes(
                result=result,
                controls=about(self.label, controls),
                findings=about(self.label, fund_findings(fund, result)),
            ),
            _jackknife(fund, run.values, economy),
        )

    def is_moved_by(self, stress: Stress, market: Market) -> bool:
        shift = stress.market
        return bool(shift.curve or value_changes(self.fund.positions, market, shift).any())

    def revalue(self, market: Market, stresses: Sequence[Stress], base: UnitValuation) -> LossTable:
        assert base.fund is not None
        obligations, losses = base_obligations(self.fund), {}
        for stress in stresses:
            economy = Economy.of(market, stress.market)
            loss = rerun_loss(self.fund, base.fund.result, obligations, economy)
            losses[stress.name] = replace(loss, errors=self._error_terms(economy))
        return losses

    def _error_terms(self, economy: Economy) -> dict[str, Floats]:
        terms: dict[str, Floats] = {}
        if selected := [each for each in self.portfolios.values() if each.selection]:
            declared = with_declarations(self.name, self.fund, economy)
            for portfolio in selected:
                terms |= error_terms_in(portfolio, partial(_by_row, portfolio.product, declared))
        return terms

    def _stressed_obligations(
        self, stressed: Mapping[str, StressedValuation], stress: Stress
    ) -> Iterator[Obligations]:
        for member, (product, rows) in self.fund.members.items():
            hit = stressed[member].hit[stress.risk]
            to_paid_up = becomes_paid_up(stressed[member].base.values)
            share = stress.basis.discontinuing_share(
                group_pension_fund=product.settings.group_pension_fund
            )
            if (bits := stressed[member].shocked_options.get(stress.risk)) is None:
                parts = [(hit, stress.basis.on_options(product.options), share)]
            else:
                parts = [
                    (
                        bits == each,
                        stress.basis.on_options(options_in(each, product.options)),
                        share,
                    )
                    for each in np.unique(bits[hit]).tolist()
                ]
            for which, shift, leaving in ((~hit, BASE, 0.0), *parts):
                if which.any():
                    yield product.obligations_after_discontinuance(
                        rows.take(which), self.fund.years, shift, leaving, to_paid_up[which], None
                    )


def rerun_loss(fund: Fund, base: FundResult, obligations: Obligations, economy: Economy) -> Loss:
    """Return the rise in guaranteed benefits, and in the best estimate, in a rerun of the fund."""
    after = run_fund(fund, obligations, economy).values
    guaranteed, fdb = float(after.guaranteed.mean()), float(after.discretionary.mean())
    rise = guaranteed + fdb - base.guaranteed - base.discretionary
    net = rise - fund.surplus_in_own_funds(fdb) + base.surplus_in_own_funds
    return Loss(guaranteed - base.guaranteed, net, jackknife=_jackknife(fund, after, economy))


def _jackknife(fund: Fund, values: PresentValues, economy: Economy) -> Floats | None:
    """Return `UnitValuation.jackknife`, with the FDB less what is own funds of them."""
    batch, fdb = economy.scenarios(fund.requirements).batch, float(values.discretionary.mean())
    moves = jackknife(np.stack([values.guaranteed, values.discretionary]), batch)
    if moves is not None:
        own_funds = [fund.surplus_in_own_funds(fdb + move) for move in moves[1]]
        moves[1] -= np.array(own_funds) - fund.surplus_in_own_funds(fdb)
    return moves


def _without_gains(
    stressed: Mapping[str, StressedValuation], stresses: Sequence[Stress]
) -> dict[str, StressedValuation]:
    """A policy can be picked for the rise in its FDB alone, and so have a gross gain."""
    gains = [
        stress.risk
        for stress in stresses
        if stress.picks is not Picks.ALL
        and sum(each.losses[stress.risk].sum() for each in stressed.values()) < 0
    ]
    return {
        name: replace(
            each,
            losses={**each.losses, **{risk: np.zeros_like(each.losses[risk]) for risk in gains}},
        )
        for name, each in stressed.items()
    }


def _on_basis(fund: Fund, shift: BasisShift) -> Fund:
    """A cost that is a share of the assets rises with the expense stress, but has no inflation."""
    rate = fund.settings.investment_expenses * shift.expense_factor
    return replace(fund, settings=fund.settings.model_copy(update={"investment_expenses": rate}))


def _by_row(product: Product[Any], declared: Economy, rows: Policies) -> Floats:
    values = Valuer(product, rows, declared).value().values
    assert values.discretionary is not None
    return np.vstack([values.best_estimates, values.discretionary])


def _allocated(result: FundResult, stressed: Mapping[str, StressedValuation]) -> Control:
    gaps = -np.array([result.guaranteed + result.discretionary, result.discretionary])
    for values in (each.base.values for each in stressed.values()):
        assert values.discretionary is not None
        gaps += [values.best_estimates[0].sum(), values.discretionary[0].sum()]
    return Control.at_most(
        "the policies' values add up to the fund's",
        np.abs(gaps).max() / result.market_value,
        ROUNDING,
        "Largest gap, in the best estimate and in the FDB, over the market value.",
    )
