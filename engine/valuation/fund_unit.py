"""Values a with-profit fund and its portfolios: the base, and each life stress gross and net."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..basis.life_risks import LifeRisk
from ..basis.shift import BASE
from ..core.controls import ROUNDING, Control, Finding, Record, about
from ..products.declarations import Declarations
from ..products.fund_members import Obligations, added_up
from ..products.paid_up import becomes_paid_up
from ..products.protocol import Economy
from ..products.with_profit.fund.account import (
    FundResult,
    fund_controls,
    fund_findings,
    fund_result,
)
from ..products.with_profit.fund.layout import FundItem
from ..products.with_profit.fund.measured import Measured
from ..products.with_profit.fund.opening import Fund
from ..products.with_profit.fund.run import FundRun, run_fund
from ..rules.rules import Rules
from ..solvency.life import mass_lapse_share, stress_for
from .close import Close
from .life_stresses import StressedValuation, value_with_life_stresses
from .portfolio_valuation import PortfolioValuation, describe_portfolio
from .valuer import Valuer


class FundNotes(Record):
    """`net_life_losses` let the management respond, and replace its portfolios' gross losses."""

    result: FundResult
    net_life_losses: dict[str, float]
    controls: list[Control]
    findings: list[Finding]


@dataclass(frozen=True, eq=False)
class FundValuation:
    notes: FundNotes
    portfolios: Mapping[str, PortfolioValuation]


def base_obligations(fund: Fund, threads: int | None = None) -> Obligations:
    members = fund.members.values()
    return added_up(
        product.obligations(rows, fund.years, BASE, 0.0, threads) for product, rows in members
    )


def _recorded_run(
    fund: Fund, obligations: Obligations, economy: Economy, threads: int | None = None
) -> tuple[FundRun, Measured]:
    run = run_fund(fund, obligations, economy, threads, keep_record=True)
    assert run.record is not None
    scenarios = economy.scenarios(fund.requirements)
    deflator, rates = scenarios.deflator[: fund.years + 1], scenarios.rates[: fund.years]
    measured = Measured(fund.settings, run.record, deflator, rates, economy.curve)
    return replace(run, record=None), measured


def _declarations(fund: Fund, measured: Measured) -> Declarations:
    expenses = (measured[FundItem.INVESTMENT_EXPENSES] * measured.deflator)[1:] / fund.provisions
    return Declarations(measured[FundItem.RATE].copy(), expenses, fund.settings.dynamic_lapse)


def base_run(
    name: str, fund: Fund, obligations: Obligations, economy: Economy, threads: int | None = None
) -> tuple[FundRun, FundResult, Declarations]:
    run, measured = _recorded_run(fund, obligations, economy, threads)
    result = fund_result(name, fund, run, measured, economy.scenarios(fund.requirements).batch)
    return run, result, _declarations(fund, measured)


def with_declarations(name: str, fund: Fund, economy: Economy) -> Economy:
    """The economy in which one of the fund's policies can be valued."""
    _, measured = _recorded_run(fund, base_obligations(fund), economy)
    return replace(economy, declarations={name: _declarations(fund, measured)})


def value_fund(
    close: Close, name: str, economy: Economy, threads: int | None = None
) -> FundValuation:
    fund = close.funds[name]
    obligations = base_obligations(fund, threads)
    run, result, declarations = base_run(name, fund, obligations, economy, threads)
    certain = _declarations(
        fund, _recorded_run(fund, obligations, Economy(economy.curve), threads)[1]
    )
    declared = replace(economy, declarations={name: replace(declarations, certain=certain)})
    stressed = {
        member: value_with_life_stresses(Valuer(product, rows, declared, threads), close.rules)
        for member, (product, rows) in fund.members.items()
    }

    def net_loss(risk: LifeRisk) -> float:
        if not any(each.hit[risk].any() for each in stressed.values()):
            return 0.0
        parts = _stressed_obligations(fund, stressed, risk, close.rules, threads)
        managed = _dearer(fund, close.rules) if risk is LifeRisk.EXPENSE else fund
        return rise_after_response(managed, result, added_up(parts), economy, threads)

    notes = FundNotes(
        result=result,
        net_life_losses={risk.value: net_loss(risk) for risk in LifeRisk},
        controls=about(f"fund {name}", [*fund_controls(run, result), _allocated(result, stressed)]),
        findings=about(f"fund {name}", fund_findings(fund, result)),
    )
    portfolios = {
        m: describe_portfolio(close, m, declared, each, threads) for m, each in stressed.items()
    }
    return FundValuation(notes, portfolios)


def _dearer(fund: Fund, rules: Rules) -> Fund:
    """A cost that is a share of the assets rises with the stress, but has no inflation."""
    rate = fund.settings.investment_expenses * stress_for(LifeRisk.EXPENSE, rules).expense_factor
    return replace(fund, settings=fund.settings.model_copy(update={"investment_expenses": rate}))


def rise_after_response(
    fund: Fund, base: FundResult, stressed: Obligations, economy: Economy, threads: int | None
) -> float:
    """In the best estimate, when the fund is run again on other obligations."""
    after = run_fund(fund, stressed, economy, threads).values
    discretionary = float(after.discretionary.mean())
    rise = after.guaranteed.mean() + discretionary - base.guaranteed - base.discretionary
    return float(rise) - fund.surplus_in_own_funds(discretionary) + base.surplus_in_own_funds


def _stressed_obligations(
    fund: Fund,
    stressed: Mapping[str, StressedValuation],
    risk: LifeRisk,
    rules: Rules,
    threads: int | None,
) -> Iterator[Obligations]:
    for member, (product, rows) in fund.members.items():
        hit, to_paid_up = stressed[member].hit[risk], becomes_paid_up(stressed[member].base.values)
        if risk is LifeRisk.LAPSE_MASS:
            shocked = (
                BASE,
                mass_lapse_share(rules, group_pension_fund=product.settings.group_pension_fund),
            )
        else:
            shocked = stress_for(risk, rules, product.options), 0.0
        for which, (stress, leaving) in ((~hit, (BASE, 0.0)), (hit, shocked)):
            if which.any():
                yield product.obligations_after_discontinuance(
                    rows.take(which), fund.years, stress, leaving, to_paid_up[which], threads
                )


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
