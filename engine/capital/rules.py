"""The regulation as dated data. The valuation date picks the rule set."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any, Self

import numpy as np

from lidstone.engine.faults import SettingError


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("rules.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Rules:
    """One rule set, named after the year in which it starts."""

    name: str

    @classmethod
    def on(cls, valuation_date: date) -> Self:
        starts = _data()["rule_sets"]
        in_force = [name for name, start in starts.items() if start <= valuation_date]
        if not in_force:
            first = min(starts.values())
            raise SettingError("valuation_date", f"lies before {first}, when Solvency II began")
        return cls(max(in_force, key=starts.get))

    def value(self, module: str, figure: str) -> Any:
        start = _data()["rule_sets"][self.name].isoformat()
        dated = _data()[module][figure]
        value = dated[max(since for since in dated if since != "article" and since <= start)]
        if value is False:
            raise SettingError("rules", f"the {figure} shocks of {self.name} are not covered")
        return value

    @staticmethod
    def article(module: str, figure: str) -> str:
        return str(_data()[module][figure]["article"])


def correlated(charges: Mapping[str, float], correlation: Mapping[str, Sequence[float]]) -> float:
    """The square root of the sum, over all pairs, of their correlation times their two charges."""
    vector = np.array([charges[name] for name in correlation])
    return float(np.sqrt(vector @ np.array(list(correlation.values())) @ vector))
