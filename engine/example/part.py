"""What one portfolio adds to the example company."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

VALUATION_DATE = date(2026, 6, 30)

Content = tuple[dict[str, pd.DataFrame], dict[str, str]]  # tables and texts, by file name


@dataclass(frozen=True, eq=False)
class Part:
    """Its section of close.toml, its tables and texts by file name, and its assets."""

    settings: str
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    assets: pd.DataFrame | None = None
    texts: Mapping[str, str] = field(default_factory=dict)


def policy_ids(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:08}" for number in range(1, count + 1)]
