"""The keys of a contract file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from ....core.schema import LARGEST_AMOUNT, OLDEST_AGE, FilePath, Settings, Unit, as_list, setting

Risk = Literal["mortality", "disability", "recovery", "lapse", "none"]
EQUIVALENCE = "equivalence"
LONGEST_DURATION_MONTHS = 120

_Age = Annotated[int, Field(ge=0, le=OLDEST_AGE)]
_Name = Annotated[str, Field(min_length=1, max_length=60)]
_ColumnName = Annotated[str, Field(pattern="^[a-z][a-z0-9_]*$")]
_Sum = Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]


class Rate(Settings):
    """scale·(a + b·exp(c·age)), or scale times a table."""

    a: float = setting("The law's constant", Unit.NUMBER, default=0.0)
    b: float = setting("Its factor on exp(c·age)", Unit.NUMBER, default=0.0)
    c: float = setting("Its exponent", Unit.NUMBER, default=0.0, ge=-1, le=1)
    scale: float = setting("Factor on the law or table", Unit.NUMBER, default=1.0)
    table: Annotated[list[FilePath], BeforeValidator(as_list), Field(min_length=1)] | None = (
        setting("A table by age instead of a law; of several, the mean", default=None)
    )

    @model_validator(mode="after")
    def _law_or_table(self) -> Self:
        if bool(self.table) == bool({"a", "b", "c"} & self.model_fields_set):
            raise ValueError("should have either a table, or a law's a, b and c")
        return self


def _spelled_out(value: object) -> object:
    """Return a rate as a table of keys. A number is a constant, and a text names a table."""
    if isinstance(value, dict):
        return value
    return {"table" if isinstance(value, str | list) else "a": value}


AnyRate = Annotated[Rate, BeforeValidator(_spelled_out)]


class Edges(Settings):
    lower: AnyRate = setting("The band's lower edge")
    upper: AnyRate = setting("Its upper edge")


def _band_form(value: Any) -> str:
    return "Edges" if isinstance(value, dict | Edges) else "factors"


_Factors = Annotated[list[float], Field(min_length=2, max_length=2), Tag("factors")]
Band = Annotated[_Factors | Annotated[Edges, Tag("Edges")], Discriminator(_band_form)]


class Limited(Settings):
    """What payments and lump sums share."""

    from_age: _Age | None = setting("Nothing is paid before this age", Unit.YEARS, default=None)
    to_age: _Age | None = setting("Nor for the time after this one", Unit.YEARS, default=None)
    deferred_years: _Age = setting("Nor in so many years from entry", Unit.YEARS, default=0)
    column: _ColumnName | None = setting(
        "The policy file's column that gives each policy's own amount, without sign", default=None
    )


class DurationFactor(Settings):
    to_months: int = setting(
        "It applies until so long in the state", Unit.MONTHS, ge=1, le=LONGEST_DURATION_MONTHS
    )
    factor: float = setting("On the rate and its band", Unit.NUMBER, ge=0, le=100)


class Transition(Limited):
    source: _Name = setting("The state that is left", alias="from")
    target: _Name = setting("The state that is entered", alias="to")
    risk: Risk = setting("The stress that moves it")
    intensity: AnyRate | None = setting("Per year, in continuous time", default=None)
    probability: AnyRate | None = setting("Per year, in discrete time, instead", default=None)
    band: Band = setting("Lower and upper factor, or the two edges", default=[1.0, 1.0])
    by_duration: list[DurationFactor] = setting(
        "Factors by the time spent in the state that is left; after the last, 1", default=[]
    )
    lump_sum: _Sum = setting("Paid on the transition", Unit.AMOUNT, default=0.0)
    paid: Literal["at_once", "year_end", "contract_end"] = setting(
        "When the lump sum is paid. A year ends on a birthday", default="at_once"
    )

    @property
    def label(self) -> str:
        return f"{self.source} to {self.target}"

    @property
    def rate(self) -> Rate:
        rate = self.intensity or self.probability
        assert rate, "checked at the door"
        return rate


def _amount_form(value: Any) -> str:
    return "solved" if isinstance(value, str) else "given"


class Payment(Limited):
    state: _Name = setting("Paid while in this state")
    amount: Annotated[
        Annotated[_Sum, Tag("given")] | Annotated[Literal["equivalence"], Tag("solved")],
        Discriminator(_amount_form),
    ] = setting("Each payment; a year's, if continuous. A premium is negative", Unit.AMOUNT)
    per_year: Literal[1, 2, 3, 4, 6, 12] | None = setting(
        "Payments a year, for those in advance or in arrears", default=None
    )
    timing: Literal["advance", "arrears", "continuous", "at_end"] = setting(
        "In each period, all the time, or once when the contract ends"
    )
    waiting_months: int = setting(
        "Nothing is paid until one has been in the state so long",
        Unit.MONTHS,
        default=0,
        ge=0,
        le=LONGEST_DURATION_MONTHS,
    )


class Parameter(Settings):
    key: Literal["a", "b", "c", "scale"] = setting("Of the rate")
    transitions: list[str] = setting('Those that share it, as "active to sick"', min_length=1)


class Uncertainty(Settings):
    level: float = setting("Of the Scheffé interval", Unit.RATE, default=0.95, gt=0, lt=1)
    parameters: list[Parameter] = setting("The estimated parameters", min_length=1)
    covariance: list[list[float]] = setting("Of their estimates, in that order")


class ContractSettings(Settings):
    name: str = setting("Name on the report", min_length=1, max_length=200)
    states: list[_Name] = setting("Every state", min_length=1)
    initial_state: _Name = setting("The state at entry")
    entry_age: _Age = setting("Age at entry", Unit.YEARS)
    end_age: _Age = setting("Age at which the contract ends", Unit.YEARS)
    sex: Literal["M", "F"] | None = setting("Needed if a table differs by sex", default=None)
    interest: float | None = setting(
        "Flat rate for the premium, and for reserves unless a close gives its curve",
        Unit.RATE,
        default=None,
        ge=-0.05,
        le=0.3,
    )
    steps_per_month: int | None = setting(
        "Of the solver; by default as many as the intensities need", default=None, ge=1, le=256
    )
    transition: list[Transition] = setting("One table for each transition", min_length=1)
    payment: list[Payment] = setting("One table for each payment in a state", default=[])
    uncertainty: Uncertainty | None = setting("For the Scheffé interval", default=None)

    @property
    def solves_premium(self) -> bool:
        return any(payment.amount == EQUIVALENCE for payment in self.payment)
