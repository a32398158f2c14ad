"""A portfolio's assumptions, and the cells of accounts that share them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Ints
from ..life_basis import LifeBasis
from ..policies import Policies
from ..profiles import Columns
from ..protocol import RowFault
from ..sources import Sources
from .settings import COLUMNS, SavingsAccountSettings


def first_year(columns: Columns) -> Ints:
    """Return the policy year, from 0, that covers most of the fund's first year."""
    return np.asarray(np.minimum((columns["duration_months"] + 6) // 12, columns["term_years"] - 1))


class Basis(LifeBasis):
    def __init__(self, settings: SavingsAccountSettings, sources: Sources) -> None:
        super().__init__(settings, sources, COLUMNS)
        self.settings = settings

    def years_left(self, columns: Columns) -> Ints:
        """Return the number of the fund's years in which each account is open."""
        end = np.minimum(columns["term_years"], self.insured.years_in_table(columns))
        return np.asarray(np.minimum(end - first_year(columns), self.settings.projection_years))

    def cell_keys(self, columns: Columns) -> list[NDArray[Any]]:
        """Return all by which accounts differ but their amounts. The crediting group is last."""
        return [
            *self.insured.keys(columns),
            *self.assumptions.keys(self.assumptions.tables, columns),
            self.years_left(columns),
            first_year(columns),
            columns["minimum_rate"],
            columns["charge"],
        ]

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        columns, term = policies.columns, policies["term_years"]
        matured, start = policies["duration_months"] >= 12 * term, first_year(columns)
        yield RowFault(
            matured,
            "duration_months",
            lambda i: f"the policy has matured: its term is {term[i]} years",
        )
        horizon = np.minimum(term, start + self.settings.projection_years)
        yield from self.insured.gaps(columns, start, horizon, ~matured)
        for name in self.assumptions.tables:
            yield from self.assumptions.gaps(name, columns, start, start + self.years_left(columns))
