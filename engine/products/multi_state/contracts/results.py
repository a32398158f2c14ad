"""A contract's reserves by each method, as results.json holds them."""

from typing import Literal

from pydantic import Field

from ....core.controls import Record


class Aggregation(Record):
    """Charges, floored at 0, and their square-root sum. `reserves` are the stressed ones, and
    as "total" the best estimate with that sum."""

    mortality: float
    longevity: float
    disability: float
    total: float
    reserves: dict[str, float]


class Stretch(Record):
    edge: Literal["lower", "upper"]
    from_age: float
    to_age: float


class TransitionResult(Record):
    """`rate` and `band` are in words. The stretches are the scenario of each method.

    `by_age` has the `best` rate and its `lower` and `upper` edge, on each birthday from entry.
    """

    source: str
    target: str
    risk: str
    rate: str
    band: str
    worst_case: list[Stretch]
    sum_at_risk: list[Stretch]
    by_age: dict[str, list[float]] = Field(default_factory=dict)


class Benefit(Record):
    occasion: str
    amount: float
    terms: str


class Scheffe(Record):
    level: float
    lower: float
    upper: float
    gradient: list[float]


class Reserves(Record):
    """At entry, before the first payment. `by_age[state][method]` runs from the entry age."""

    name: str
    states: list[str]
    initial_state: str
    entry_age: int
    end_age: int
    discrete: bool
    steps_per_year: int
    premium: float | None
    best_estimate: float
    worst_case: float
    sum_at_risk: float
    gradient: float
    scheffe: Scheffe | None
    band_edges: Aggregation
    standard_formula: Aggregation
    transitions: list[TransitionResult]
    payments: list[Benefit]
    by_age: dict[str, dict[str, list[float]]]
