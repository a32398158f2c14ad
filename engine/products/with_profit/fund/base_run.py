"""The fund's run on its own obligations, and the bonuses that it declares there."""

from dataclasses import replace

from ....basis.shift import BASE
from ....market.curves.curve import Curve
from ...declarations import Declarations
from ...fund_members import Obligations, added_up
from ...protocol import Economy
from .account import FundResult, fund_result
from .layout import FundItem
from .measured import RecordedRun, ratio
from .opening import Fund
from .run import FundRun, run_fund


def base_obligations(fund: Fund, threads: int | None = None) -> Obligations:
    members = fund.members.values()
    return added_up(
        product.obligations(rows, fund.years, BASE, 0.0, threads) for product, rows in members
    )


def _recorded_run(
    fund: Fund, obligations: Obligations, economy: Economy, threads: int | None = None
) -> tuple[FundRun, RecordedRun]:
    run = run_fund(fund, obligations, economy, threads, keep_record=True)
    assert run.record is not None
    scenarios = economy.scenarios(fund.requirements)
    deflator, rates = scenarios.deflator[: fund.years + 1], scenarios.rates[: fund.years]
    measured = RecordedRun(fund.settings, run.record, deflator, rates, economy.curve)
    return replace(run, record=None), measured


def _declarations(fund: Fund, run: FundRun, measured: RecordedRun) -> Declarations:
    expenses = (measured[FundItem.INVESTMENT_EXPENSES] * measured.deflator)[1:] / fund.provisions
    terminal = ratio(measured[FundItem.TERMINAL_BONUSES], measured[FundItem.CLAIMS])[1:]
    rates = measured[FundItem.RATE].copy()
    return Declarations(rates, expenses, terminal, fund.settings.dynamic_lapse, run.controls)


def _without_cap(
    fund: Fund, obligations: Obligations, economy: Economy, threads: int | None
) -> FundRun | None:
    """Return the run of the same fund without its cap on the declared rate, if it has one."""
    if fund.settings.rate_cap is None:
        return None
    settings = fund.settings.model_copy(update={"rate_cap": None})
    return run_fund(replace(fund, settings=settings), obligations, economy, threads)


def base_run(
    name: str, fund: Fund, obligations: Obligations, economy: Economy, threads: int | None = None
) -> tuple[FundRun, FundResult, Declarations]:
    run, measured = _recorded_run(fund, obligations, economy, threads)
    uncapped = _without_cap(fund, obligations, economy, threads)
    result = fund_result(name, fund, run, uncapped, measured)
    return run, result, _declarations(fund, run, measured)


def with_declarations(name: str, fund: Fund, economy: Economy) -> Economy:
    """The economy in which one of the fund's policies can be valued."""
    recorded = _recorded_run(fund, base_obligations(fund), economy)
    return replace(economy, declarations={name: _declarations(fund, *recorded)})


def certain_declarations(fund: Fund, obligations: Obligations, curve: Curve) -> Declarations:
    """Return what the fund declares on the forward curve alone."""
    return _declarations(fund, *_recorded_run(fund, obligations, Economy(curve)))
