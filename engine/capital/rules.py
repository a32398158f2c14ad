"""The regulation as dated data. The valuation date picks the rule set."""

import tomllib
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any, Self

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
