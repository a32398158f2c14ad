"""Error and time of one portfolio's model points, against their number."""

from collections.abc import Mapping, Sequence
from time import perf_counter

from ...basis.life_risks import LifeRisk
from ...close import economy
from ...close.compress import select, with_selection
from ...core.controls import Record
from ...core.faults import Fault, InputError
from ...market.scenarios.paths import ScenarioSet
from ...products.methods import MOST_POINTS
from ...products.protocol import Economy
from ...valuation.close import Close
from ...valuation.fund_unit import value_fund
from ...valuation.portfolio_valuation import value_portfolio
from ...valuation.revaluation import Job, market_jobs, revalue
from .subjects import with_method

POINTS = (30, 100, 300, 1_000)
BASE = "base"
WAYS = {
    "Cash flows": {"on": "cash_flows"},
    "Attributes, weighted": {"on": "attributes", "average": "weighted"},
    "Attributes, plain": {"on": "attributes", "average": "plain"},
}


class Case(Record):
    """`values` has the best estimate before overhead, in the base and in each stress that moves it.

    For a member of a fund it is the whole fund's, after the management's response.
    """

    way: str
    points: int
    seconds_to_cluster: float
    seconds_to_value: float
    values: dict[str, float]
    stated_error: float


class ClusteringStudy(Record):
    portfolio: str
    exact: Case
    cases: list[Case]


def study(close: Close, name: str, points: Sequence[int]) -> ClusteringStudy:
    if not all(1 <= count <= MOST_POINTS for count in points):
        raise InputError(Fault("points", f"each must lie from 1 to {MOST_POINTS:,}"))
    with_method(close, name, "cluster")  # refuses a product that cannot be clustered
    own = ("fund", fund) if (fund := close.fund_of(name)) else ("portfolio", name)
    jobs = [job for job in market_jobs(close) if (job.kind, job.name) == own]
    paths = _scenarios(close, jobs) if close.portfolios[name].requirements else {}

    def case(way: str, chosen: Close, seconds: float) -> Case:
        start = perf_counter()
        values, error = _values(chosen, name, jobs, paths)
        return Case(
            way=way,
            points=len(chosen.portfolios[name].policies),
            seconds_to_cluster=seconds,
            seconds_to_value=perf_counter() - start,
            values=values,
            stated_error=error,
        )

    def clustered(way: str, count: int) -> Case:
        start = perf_counter()
        asked = with_method(close, name, "cluster", points=count, **WAYS[way])
        chosen = with_selection(asked, name, select(asked, name))
        return case(way, chosen, perf_counter() - start)

    counts = sorted(set(points))
    clustered(next(iter(WAYS)), counts[0])  # so that no time includes compiling or importing
    cases = [clustered(way, count) for way in WAYS for count in counts]
    return ClusteringStudy(portfolio=name, exact=case("Exact", close, 0.0), cases=cases)


def _scenarios(close: Close, jobs: Sequence[Job]) -> dict[str, ScenarioSet | None]:
    calibration = economy.calibration_of(close)
    return {BASE: economy.base_scenarios(close, calibration)[0]} | {
        job.stress.name: economy.shocked_scenarios(close, calibration, job.stress.curve)
        for job in jobs
        if job.stress.curve
    }


def _values(
    close: Close, name: str, jobs: Sequence[Job], paths: Mapping[str, ScenarioSet | None]
) -> tuple[dict[str, float], float]:
    market = Economy(close.risk_free.curve, paths.get(BASE))
    if fund_name := close.fund_of(name):
        fund = value_fund(close, fund_name, market)
        valuation, losses = fund.portfolios[name], fund.notes.net_life_losses
        base = fund.notes.result.guaranteed + fund.notes.result.discretionary
    else:
        valuation = value_portfolio(close, name, market)
        table = valuation.policies
        losses = {risk.value: table[f"loss_{risk.value}"].sum() for risk in LifeRisk}
        base = (table["best_estimate"] - table["supplied"]).sum()
    values = {BASE: base} | {risk: base + loss for risk, loss in losses.items() if loss}
    for job in jobs:
        after = revalue(close, job, paths.get(job.stress.name, market.simulated))
        values[job.stress.name] = after.guaranteed + after.discretionary
    found = valuation.notes.approximation
    return values, found.whole.error if found else 0.0
