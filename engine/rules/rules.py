"""The regulation as dated data. The valuation date picks the rule set."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from ..core.controls import Record
from ..core.faults import SettingError


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("rules.toml").read_text(encoding="utf-8"))


RULE_SETS = tuple(_data()["rule_sets"])
if TYPE_CHECKING:
    RuleSet = str
else:
    RuleSet = Annotated[Literal[RULE_SETS], BeforeValidator(str)]


@dataclass(frozen=True)
class Rules:
    """One rule set, named after the year in which it starts.

    A study may take some figures, each as "module.figure", from the next set instead.
    """

    name: str
    early: frozenset[str] = frozenset()

    @classmethod
    def on(cls, valuation_date: date) -> Self:
        starts = _data()["rule_sets"]
        in_force = [name for name, start in starts.items() if start <= valuation_date]
        if not in_force:
            first = min(starts.values())
            raise SettingError("valuation_date", f"lies before {first}, when Solvency II began")
        return cls(max(in_force, key=starts.get))

    @classmethod
    def chosen(cls, name: str | None, valuation_date: date) -> Self:
        in_force = cls.on(valuation_date)
        return cls(name) if name else in_force

    @cache  # noqa: B019  (there are only a few rule sets)
    def value(self, module: str, figure: str) -> Any:
        starts = _data()["rule_sets"]
        day = starts[self.name]
        if f"{module}.{figure}" in self.early:
            day = min(start for start in starts.values() if start > day)
        return self.value_on(day, module, figure)

    @staticmethod
    def value_on(day: date, module: str, figure: str) -> Any:
        """Return the figure in force on that day, for one that changes between rule sets."""
        dated = _data()[module][figure]
        return dated[max(since for since in dated if since != "article" and since <= str(day))]

    @staticmethod
    def articles() -> dict[str, str]:
        """By "module.figure"."""
        modules = {name: figures for name, figures in _data().items() if name != "rule_sets"}
        return {f"{m}.{f}": each["article"] for m in modules for f, each in modules[m].items()}

    @staticmethod
    def article(module: str, figure: str) -> str:
        return str(_data()[module][figure]["article"])


class RiskModule(Record, extra="allow"):
    """A module of the SCR. Its fields are the keys that programs rely on, and a charge that a
    later rule set brings follows them."""

    __pydantic_extra__: dict[str, float] = Field(init=False)


def correlated(charges: Mapping[str, float], correlation: Mapping[str, Sequence[float]]) -> float:
    """The square root of the sum, over all pairs, of their correlation times their two charges."""
    vector = np.array([charges[name] for name in correlation])
    return float(np.sqrt(vector @ np.array(list(correlation.values())) @ vector))


def correlated_pair(one: float, other: float, correlation: float) -> float:
    return float(np.sqrt(one**2 + 2 * correlation * one * other + other**2))
