"""The fund's run on its own obligations, and the bonuses that it declares there."""

from dataclasses import replace

from ....basis.shift import BASE
from ....market.curves.curve import Curve
from ...declarations import Declarations
from ...fund_members import Obligations, added_up
from ...protocol import Economy
from .account import FundResult, fund_result
from .layout import FundItem
from .measured import RecordedRun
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


def _declarations(fund: Fund, measured: RecordedRun) -> Declarations:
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


def certain_declarations(fund: Fund, obligations: Obligations, curve: Curve) -> Declarations:
    """Return what the fund declares on the forward curve alone."""
    return _declarations(fund, _recorded_run(fund, obligations, Economy(curve))[1])
