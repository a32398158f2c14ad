"""The risks of the health module (Art. 144 and 151 to 163). Their sizes are data, in rules.toml.

Health business similar to life (SLT) shares most stresses with the life module, under the same
keys. The line of business decides their size, and the module that takes the loss.
"""

from dataclasses import replace
from enum import Enum

from ..rules.rules import Rules
from .life_risks import LifeRisk
from .shift import BasisShift

SLT_RISKS = [risk for risk in LifeRisk if risk is not LifeRisk.CATASTROPHE]


class HealthRisk(Enum):
    """The risks that life business lacks. The value is the key in rules.toml and the results."""

    MEDICAL_UP = "medical_up"
    MEDICAL_DOWN = "medical_down"
    MASS_ACCIDENT = "mass_accident"
    ACCIDENT_CONCENTRATION = "accident_concentration"
    PANDEMIC = "pandemic"


UnderwritingRisk = LifeRisk | HealthRisk
MEDICAL_RISKS = [HealthRisk.MEDICAL_UP, HealthRisk.MEDICAL_DOWN]
CATASTROPHES = [risk for risk in HealthRisk if risk not in MEDICAL_RISKS]
HEALTH_RISKS: list[UnderwritingRisk] = [*SLT_RISKS, *HealthRisk]


class Event(Enum):
    """What an accident does to a person (Annex XVI)."""

    ACCIDENTAL_DEATH = "accidental_death"
    PERMANENT_DISABILITY = "permanent_disability"
    TWELVE_MONTH_DISABILITY = "twelve_month_disability"
    MEDICAL_TREATMENT = "medical_treatment"


def health_shift(risk: LifeRisk, rules: Rules) -> BasisShift:
    """Return the shift of the basis that this risk has in the SLT health module."""
    figures = rules.value("health", risk.value)
    if risk is LifeRisk.LAPSE_MASS:
        return BasisShift(discontinuing=figures, group_pensions_discontinuing=figures)
    shift = risk.declared.shift(figures)
    if risk is not LifeRisk.DISABILITY:
        return shift
    return replace(
        shift,
        recovery_threshold=figures["threshold"],
        persistency_factor=1 + figures["persistency"],
    )
