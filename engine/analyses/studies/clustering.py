"""Error and time of one portfolio's model points, against their number."""

from collections.abc import Sequence
from time import perf_counter

from ...close.compress import select
from ...close.plan import with_scenarios, with_shocked_scenarios
from ...core.controls import Record
from ...core.faults import Fault, InputError
from ...market.market import Market
from ...products.methods import MOST_POINTS
from ...valuation.close import Close
from ...valuation.stress import Stress, life_stresses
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
    unit, market = close.unit_of(name), close.market.deterministic()
    stresses = [stress for stress in close.market_stresses if unit.is_moved_by(stress, market)]
    if unit.requirements:
        market = with_shocked_scenarios(close, with_scenarios(close)[0])

    def case(way: str, chosen: Close, seconds: float) -> Case:
        start = perf_counter()
        values, error = _values(chosen, name, market, stresses)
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
        chosen = asked.with_portfolio(
            asked.portfolios[name].selected(select(asked.unit_of(name), name, market))
        )
        return case(way, chosen, perf_counter() - start)

    counts = sorted(set(points))
    clustered(next(iter(WAYS)), counts[0])  # so that no time includes compiling or importing
    cases = [clustered(way, count) for way in WAYS for count in counts]
    return ClusteringStudy(portfolio=name, exact=case("Exact", close, 0.0), cases=cases)


def _values(
    close: Close, name: str, market: Market, stresses: Sequence[Stress]
) -> tuple[dict[str, float], float]:
    """Return the best estimate of the portfolio's unit by stress, and the stated error."""
    unit = close.unit_of(name)
    valued = unit.value(market, life_stresses(close.rules), close.rules)
    tables = [each.policies for each in valued.portfolios.values()]
    base = sum((table["best_estimate"] - table["supplied"]).sum() for table in tables)
    losses = {stress: loss for stress, loss in valued.losses.items() if loss.net}
    losses |= unit.revalue(market, stresses, valued)
    found = valued.portfolios[name].notes.approximation
    values = {BASE: base} | {stress: base + loss.net for stress, loss in losses.items()}
    return values, found.whole.error if found else 0.0
