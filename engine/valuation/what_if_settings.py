"""The sections [[sensitivity]] and [[reverse_stress]] of close.toml, and the standard set."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from ..core.schema import Settings, Unit, as_list, setting

# The least and the largest size of each move. A size typed in percent or in basis points lies
# outside them. A reverse stress searches up to them.
LIMITS = {
    "rates": (-0.05, 0.05),
    "spreads": (-0.05, 0.1),
    "equity": (-1.0, 1.0),
    "property": (-1.0, 1.0),
    "ufr": (-0.03, 0.03),
    "lapses": (-1.0, 2.0),
    "expenses": (-1.0, 2.0),
    "mortality": (-0.9, 2.0),
}
MOST_QUESTIONS = 100

_Adjustment = Annotated[
    Annotated[Literal["follows"], Tag("word")]
    | Annotated[float, Field(ge=-0.2, le=0.2), Tag("number")],
    Discriminator(lambda value: "word" if isinstance(value, str) else "number"),
]


def _size(key: str, meaning: str) -> Any:
    least, largest = LIMITS[key]
    return setting(meaning, Unit.RATE, default=0.0, ge=least, le=largest)


class Move(Settings):
    """An instant move of the market and of the best-estimate basis. The default moves nothing."""

    rates: float = _size("rates", "Added to the liquid rates of every curve")
    spreads: float = _size("spreads", "Added to the spread of every bond and loan")
    equity: float = _size("equity", "Relative change of share prices, such as -0.25")
    property: float = _size("property", "Relative change of property prices")
    ufr: float = _size("ufr", "Added to the ultimate forward rate")
    lapses: float = _size("lapses", "Relative change of lapse, transfer and paid-up rates")
    expenses: float = _size("expenses", "Relative change of expenses, without commission")
    mortality: float = _size("mortality", "Relative change of realistic mortality")
    va: float | None = setting(
        "The VA after the move, if it does not stay", Unit.RATE, default=None, ge=-0.01, le=0.03
    )
    symmetric_adjustment: _Adjustment | None = setting(
        'The symmetric adjustment after the move, if it does not stay; "follows" takes Art. 172',
        Unit.RATE,
        default=None,
    )

    def sizes(self) -> dict[str, float]:
        """Return the size of each move that is not 0, by its key."""
        return {key: size for key in LIMITS if (size := getattr(self, key))}


class Sensitivity(Move):
    """A question: what would the close be with these settings, and after this move?"""

    name: str = setting("Its name in the results", pattern=r"\S", max_length=80)
    set: Annotated[list[str], BeforeValidator(as_list)] = setting(
        "Settings to replace before the move, each as KEY=VALUE", default=[], max_length=200
    )


class ReverseStress(Sensitivity):
    """A question: what multiple of this move brings the solvency ratio to a level?"""

    solvency_ratio: float = setting("The level, such as 1.0 for 100%", Unit.RATE, gt=0, le=20)


STANDARD_SENSITIVITIES = (
    Sensitivity(name="Rates +50 bp", rates=0.005),
    Sensitivity(name="Rates −50 bp", rates=-0.005),
    Sensitivity(name="Spreads +50 bp", spreads=0.005),
    Sensitivity(name="Equity −25%", equity=-0.25),
    Sensitivity(name="Property −25%", property=-0.25),
    Sensitivity(name="UFR −50 bp", ufr=-0.005),
    Sensitivity(name="No VA", va=0.0),
    Sensitivity(name="Lapses +10%", lapses=0.1),
    Sensitivity(name="Lapses −10%", lapses=-0.1),
    Sensitivity(name="Expenses +10%", expenses=0.1),
    Sensitivity(name="Expenses −10%", expenses=-0.1),
    Sensitivity(name="Mortality +10%", mortality=0.1),
    Sensitivity(name="Mortality −10%", mortality=-0.1),
)
