"""The stresses of the life module (Art. 137 to 143). Their sizes are data, in rules.toml."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Literal, Self

from ..rules.rules import Rules
from .shift import BasisShift, Option


class Picks(Enum):
    """The policies that a stress applies to: all, or those on which it raises provisions."""

    ALL = auto()
    LOSING_POLICIES = auto()
    LOSING_OPTIONS = auto()
    LEAVERS = auto()  # they discontinue at once


@dataclass(frozen=True)
class Declaration:
    """`shift` gets the rule's figures, and `wording` gets them in percent; a single figure is
    called `shock`. The risk margin runs the charge off on `driver`. `applies_to` gets a product."""

    wording: str
    picks: Picks
    shift: Callable[[Any], BasisShift]
    driver: Literal["claims", "expenses", "lives", "death_cover"] = "claims"
    applies_to: Callable[[Any], bool] = lambda product: True


class LifeRisk(Enum):
    """The value is its key in rules.toml, results.json and policies.parquet."""

    _value_: str
    declared: Declaration

    def __new__(cls, key: str, declared: Declaration) -> Self:
        risk = object.__new__(cls)
        risk._value_, risk.declared = key, declared
        return risk

    MORTALITY = (
        "mortality",
        Declaration(
            "Mortality up by {shock}%",
            Picks.LOSING_POLICIES,
            lambda shock: BasisShift(mortality_factor=1 + shock),
        ),
    )
    LONGEVITY = (
        "longevity",
        Declaration(
            "Mortality down by {shock}%",
            Picks.LOSING_POLICIES,
            lambda shock: BasisShift(mortality_factor=1 - shock),
        ),
    )
    DISABILITY = (
        "disability",
        Declaration(
            "Inception up by {first_year}%, later {later}%; recovery down by {recovery}%",
            Picks.ALL,
            lambda shock: BasisShift(
                first_year_inception_factor=1 + shock["first_year"],
                inception_factor=1 + shock["later"],
                recovery_factor=1 - shock["recovery"],
            ),
            applies_to=lambda product: product.exposed_to_disability,
        ),
    )
    EXPENSE = (
        "expense",
        Declaration(
            "Expenses up by {level}%, their inflation by {inflation} pp",
            Picks.ALL,
            lambda shock: BasisShift(
                expense_factor=1 + shock["level"], extra_inflation=shock["inflation"]
            ),
            driver="expenses",
        ),
    )
    REVISION = (
        "revision",
        Declaration(
            "Exposed annuities up by {shock}%",
            Picks.ALL,
            lambda shock: BasisShift(revision_factor=1 + shock),
            applies_to=lambda product: product.exposed_to_revision,
        ),
    )
    LAPSE_UP = (
        "lapse_up",
        Declaration(
            "Take-up of options up by {shock}%",
            Picks.LOSING_OPTIONS,
            lambda shock: BasisShift(take_up_factor=1 + shock),
            driver="lives",
        ),
    )
    LAPSE_DOWN = (
        "lapse_down",
        Declaration(
            "Take-up down by {relative}%, at most {at_most} pp",
            Picks.LOSING_OPTIONS,
            lambda shock: BasisShift(
                take_up_factor=1 - shock["relative"], largest_take_up_fall=shock["at_most"]
            ),
            driver="lives",
        ),
    )
    LAPSE_MASS = (
        "lapse_mass",
        Declaration(
            "{general}% leave at once ({group_pension_fund}% of group pension funds)",
            Picks.LEAVERS,
            lambda shock: BasisShift(
                discontinuing=shock["general"],
                group_pensions_discontinuing=shock["group_pension_fund"],
            ),
            driver="lives",
        ),
    )
    CATASTROPHE = (
        "catastrophe",
        Declaration(
            "Mortality up by {shock} pp for 12 months",
            Picks.LOSING_POLICIES,
            lambda shock: BasisShift(first_year_extra_mortality=shock),
            driver="death_cover",
        ),
    )

    @property
    def charge(self) -> str:
        """Return the sub-module's name. The three lapse stresses share one."""
        is_lapse = self.declared.picks in (Picks.LOSING_OPTIONS, Picks.LEAVERS)
        return "lapse" if is_lapse else self.value


def shift_for(risk: LifeRisk, rules: Rules, options: Iterable[Option] = ()) -> BasisShift:
    """Return the risk's shift of the basis. `options` are those that a lapse stress shocks."""
    return risk.declared.shift(rules.value("life", risk.value)).on_options(options)
