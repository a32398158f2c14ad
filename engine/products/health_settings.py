"""The settings of a portfolio that may be health business."""

from datetime import date
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from ..core.schema import Amount, Settings, Unit, setting
from ..rules.rules import Rules

OTHER_COUNTRY = "other"
if TYPE_CHECKING:
    Country = str
else:
    Country = Literal[(*Rules.value_on(date.max, "health", "mass_accident"), OTHER_COUNTRY)]


class EventBenefits(Settings):
    accidental_death: Amount | None = setting("On death by accident", Unit.AMOUNT, default=None)
    permanent_disability: Amount | None = setting(
        "On disability for good", Unit.AMOUNT, default=None
    )
    twelve_month_disability: Amount | None = setting(
        "On disability for 12 months", Unit.AMOUNT, default=None
    )
    medical_treatment: Amount | None = setting(
        "On treatment after an accident", Unit.AMOUNT, default=None
    )


class Building(Settings):
    name: str = setting("Portfolios that give one name add up", min_length=1, max_length=200)
    persons: int = setting("The insured who work there", Unit.NUMBER, ge=1, le=10**6)
    benefits: EventBenefits = setting(
        "Of all these persons; by default the portfolio's mean for each", default=EventBenefits()
    )


class PandemicCosts(Settings):
    persons: int = setting("The insured with medical expense cover", Unit.NUMBER, ge=1, le=10**9)
    hospital: Amount = setting("Cost of one person in hospital", Unit.AMOUNT)
    doctor: Amount = setting("Cost of one who sees a doctor", Unit.AMOUNT)
    no_formal_care: Amount = setting("Cost of one who seeks no formal care", Unit.AMOUNT)


class CatastropheSettings(Settings):
    country: Country | None = setting(
        "Where the insured live; without it, the highest ratio of Annex XVI applies", default=None
    )
    persons: int | None = setting(
        "The insured, for externally modelled business", Unit.NUMBER, default=None, ge=1, le=10**9
    )
    benefits: EventBenefits = setting(
        "Of the whole portfolio, in place of what Lidstone works out", default=EventBenefits()
    )
    building: Building | None = setting(
        "For group income protection, the building with the most insured", default=None
    )
    pandemic: PandemicCosts | None = setting("For medical expense cover", default=None)


class MayBeHealth(Settings):
    line_of_business: str
    catastrophe: CatastropheSettings = setting(
        "What health catastrophe risk needs", default=CatastropheSettings()
    )

    @model_validator(mode="after")
    def _is_health_if_exposed(self) -> Self:
        if "catastrophe" in self.model_fields_set and self.line_of_business != "health":
            raise ValueError('has a table catastrophe, which needs line_of_business = "health"')
        return self

    def idle(self) -> set[str]:
        return super().idle() | (set() if self.line_of_business == "health" else {"catastrophe"})


class LifeOrHealth(MayBeHealth):
    line_of_business: Literal["other_life", "health"] = setting(
        "Health business takes the health module, and not the life module", default="other_life"
    )
