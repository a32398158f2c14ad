"""A portfolio's tables, and what follows from them without any scenario."""

from collections.abc import Sequence

import numpy as np

from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Floats
from ...core.kernels.lanes import lane_table
from ...core.kernels.triangles import whole_lanes
from .. import anniversaries
from ..fund_members import CreditingGroup
from ..life_basis import LifeBasis
from ..policies import Policies
from ..rate_tables import RateTables
from . import kernel
from .settings import COLUMNS, WithProfitSettings


class Tariff:
    """It serves any of these policies over `years` years, by default the longest one's."""

    def __init__(
        self, settings: WithProfitSettings, basis: LifeBasis, policies: Policies, years: int = 0
    ) -> None:
        self.settings, self.years = settings, years or int(anniversaries.years_left(policies).max())
        self.compounding = 1.0 if settings.bonus == "compound" else 0.0
        self.rates = RateTables(basis, policies)
        self._base = self.tables([BASE])

    def tables(self, stresses: Sequence[BasisShift] = (BASE,)) -> kernel.Tables:
        settings, rates = self.settings, self.rates
        return kernel.Tables(
            self.compounding,
            settings.boundary_months,
            rates.records,
            rates.death(stresses),
            rates.take_up(Option.SURRENDER, "lapse", stresses),
            anniversaries.inflation_table(settings.expenses.inflation, stresses, self.years),
        )

    def group(self, technical_rate: float, stress: BasisShift) -> CreditingGroup:
        return CreditingGroup(technical_rate, compounding=self.compounding).under(stress)

    def rows(self, policies: Policies) -> kernel.Rows:
        given = (policies[column.name] for column in COLUMNS[2:-1])
        return kernel.Rows(self.rates.first_cells(policies), *given)

    def work(self) -> Floats:
        return np.zeros((kernel.WORK_ROWS, whole_lanes(self.years + 1)))

    def reserves(self, policies: Policies) -> Floats:
        """Return today's prospective reserve per life."""
        reserves = np.empty(len(policies))
        kernel.reserves_today(self.rows(policies), self._base, self.work(), reserves)
        return reserves

    def paid_up(self, policies: Policies) -> Policies:
        """Return the policies without premiums, and with the sum assured that each reserve buys."""
        unit = policies.with_columns(
            premium=np.zeros(len(policies)), sum_assured=np.ones(len(policies))
        )
        return unit.with_columns(sum_assured=self.reserves(policies) / self.reserves(unit))

    def obligations(
        self, chunk: Policies, tables: kernel.Tables, leaving: float = 0.0
    ) -> dict[float, Floats]:
        """Return the chunk's obligations by technical rate."""
        matrices: dict[float, Floats] = {}
        work, per_unit = self.work(), lane_table(self.years + 1)
        rows = self.rows(chunk)
        for run in anniversaries.runs(chunk["technical_rate"]):
            rate = float(chunk["technical_rate"][run.start])
            matrix = matrices.setdefault(rate, lane_table(self.years + 1, self.years + 1))
            kernel.add_obligations(
                kernel.Rows._make(column[run] for column in rows),
                tables,
                leaving,
                work,
                per_unit,
                matrix,
            )
        return matrices
