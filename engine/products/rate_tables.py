"""The yearly rates of a product on one life, under several stresses, laid out for its kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..basis.mortality import scale_mortality
from ..basis.shift import BasisShift, Option
from ..core.arrays import Floats, Ints
from ..core.kernels.lanes import side_by_side
from .life_basis import LifeBasis
from .policies import Policies

Group = Sequence[BasisShift]
"""Up to eight stresses. They make a table's last axis."""

Records = Any
"""A record array by cell, with a field for each setting that may name an assumption table. The
field of `expenses.maintenance` is `expenses_maintenance`, and `table_q` has the table's own q."""


class RateTables:
    """Each table is by [profile, policy year], and a cell counts over those two axes.

    There is one year more than any policy runs. No checked policy depends on a gap.
    """

    def __init__(self, basis: LifeBasis, policies: Policies, years: int = 0) -> None:
        self.years = (years or int(policies["term_years"].max())) + 1
        self.profiles = profiles = basis.profiles(policies)
        self._assumed = {
            name: np.nan_to_num(basis.assumptions.values(name, profiles.typical, self.years))
            for name in basis.assumptions.tables
        }
        table_q = np.nan_to_num(basis.insured.q(profiles.typical, self.years))
        self.q = scale_mortality(table_q, self._assumed["mortality_factor"])
        fields = {"table_q": table_q} | {n.replace(".", "_"): v for n, v in self._assumed.items()}
        self.records: Records = np.rec.fromarrays(
            [values.ravel() for values in fields.values()], [(name, float) for name in fields]
        )

    def first_cells(self, policies: Policies) -> Ints:
        """Return the cell of each policy's first policy year."""
        return self.profiles.of(policies.columns) * self.years

    def assumed(self, name: str) -> Floats:
        return self._assumed[name]

    def today(self, name: str, policies: Policies) -> Floats:
        """Return each policy's assumption in its present policy year."""
        cells = self.first_cells(policies) + policies["duration_months"] // 12
        return np.asarray(self._assumed[name].take(cells))

    def death(self, group: Group) -> Floats:
        """Return q by [profile, policy year, in the next 12 months or later, basis]."""
        return side_by_side([stress.mortality_now_and_later(self.q) for stress in group])

    def take_up(self, option: Option, name: str, group: Group) -> Floats:
        """Return the take-up rates of the setting `name` by [profile, policy year, basis]."""
        return side_by_side([stress.take_up(option, self._assumed[name]) for stress in group])
