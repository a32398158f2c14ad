"""The parts of results.json that the valuation of one portfolio gives."""

from ..core.controls import Record
from ..core.schema import Unit
from ..products.multi_state.contracts.results import Aggregation, Reserves


class Assumption(Record):
    """A setting as it was used. `member` is the key of its table, if that is one of a family."""

    key: str
    value: bool | int | float | str | list[float] | list[str]
    unit: Unit
    meaning: str
    is_default: bool
    family: str = ""
    member: str = ""


class MortalitySample(Record):
    """A table's own yearly q at a few ages today, before any factor."""

    purpose: str
    sex: str
    table: str
    q: dict[int, float | None]


class ColumnTotal(Record):
    column: str
    source_system: float | None
    read: float
    valued: float


class LabelledAmount(Record):
    label: str
    amount: float


class SurrenderStrain(Record):
    """Of each row's most onerous discontinuance. `loss` is positive and `gain` negative."""

    rows_with_loss: int
    loss: float
    rows_with_gain: int
    gain: float
    other_rows: int


class Convergence(Record):
    """The best estimate before overhead, from the first so many scenarios."""

    scenarios: list[int]
    means: list[float]
    standard_errors: list[float]


class WorstCase(Record):
    """Of a multi-state portfolio, before overhead; and of its contract as written."""

    best_estimate: float
    worst_case: float
    standard_formula: Aggregation
    contract: Reserves


class HealthExposure(Record):
    """What the catastrophe scenarios meet, before reinsurance. Amounts are totals, by event.

    `pandemic_costs` has the persons with medical expense cover, and one's cost by kind of care.
    """

    country: str | None
    accident_ratio: float
    persons: dict[str, float]
    benefits: dict[str, float]
    building: str | None = None
    building_persons: int = 0
    building_benefits: dict[str, float] = {}  # noqa: RUF012  (pydantic copies defaults)
    pandemic_costs: dict[str, float] = {}  # noqa: RUF012
