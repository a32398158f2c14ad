"""The investments at a glance, beside the liabilities that they back."""

from pydantic import Field

from ..core.controls import Record


class Allocation(Record):
    """One class of assets, with investment funds looked through.

    `duration` is the relative fall in value per unit of a rise in all spot rates, in years. It is
    None for derivatives, whose value can be 0, and for what no curve prices. `losses` are the falls
    in its value, by the name of each market stress that moves it.
    """

    positions: int
    market_value: float
    in_investment_funds: float
    in_with_profit_funds: float
    duration: float | None
    losses: dict[str, float] = Field(default_factory=dict)


class LargeName(Record):
    name: str
    market_value: float
    in_investment_funds: float
    worst_quality: str


class Matching(Record):
    """One side of the balance sheet. `by_year` has its expected net payments, from year 1.

    `sensitivity` is what its value loses if all spot rates rise by a percentage point, to first
    order, and `duration` is that as a percentage of the value.
    """

    value: float
    sensitivity: float
    duration: float | None
    by_year: list[float]


class Investments(Record):
    """Unit-linked business is on neither side. `credit_quality` has the debts' value by step."""

    allocation: dict[str, Allocation]
    credit_quality: dict[str, float]
    largest_names: list[LargeName]
    assets: Matching
    liabilities: Matching
