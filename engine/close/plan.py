"""All the valuations of a close. The flow makes the same ones, as cached tasks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from ..lapse_model.capital import exposures, interpolated_losses, lapse_capital
from ..lapse_model.estimation import simulate
from ..lapse_model.results import LapseModel
from ..market.scenarios.validation import ScenarioNotes
from ..products.protocol import Economy
from ..valuation.close import Close
from ..valuation.fund_unit import FundValuation, value_fund
from ..valuation.portfolio_valuation import PortfolioValuation, value_portfolio
from ..valuation.revaluation import Revaluation, market_jobs, revalue
from . import economy


@dataclass(frozen=True, eq=False)
class Valuations:
    """`portfolios` are those outside the funds."""

    scenarios: ScenarioNotes
    portfolios: Mapping[str, PortfolioValuation]
    funds: Mapping[str, FundValuation]
    market: Sequence[Revaluation]
    lapse_model: LapseModel | None = None

    @property
    def all_portfolios(self) -> dict[str, PortfolioValuation]:
        members = {n: each for fund in self.funds.values() for n, each in fund.portfolios.items()}
        return {**self.portfolios, **members}


def value_all(close: Close, threads: int | None = None) -> Valuations:
    calibration = economy.calibration_of(close)
    scenarios, notes = economy.base_scenarios(close, calibration, threads)
    base, market = Economy(close.risk_free.curve, scenarios), list[Revaluation]()
    portfolios = {name: value_portfolio(close, name, base, threads) for name in close.outside_funds}
    funds = {name: value_fund(close, name, base, threads) for name in close.funds}
    for stress, jobs in groupby(market_jobs(close), lambda job: job.stress):
        own = (
            economy.shocked_scenarios(close, calibration, stress.curve, threads)
            if stress.curve
            else scenarios
        )
        market += [revalue(close, job, own, threads) for job in jobs]
    model = None
    if close.lapses:
        simulation = simulate(close.lapses, close.risk_free.curve)
        parts = exposures(close, portfolios, funds, base, threads)
        losses = [interpolated_losses(part, simulation) for part in parts.values()]
        model = lapse_capital(close, simulation, parts, losses)
    return Valuations(notes, portfolios, funds, market, model)
