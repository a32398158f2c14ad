"""A portfolio's tables, and what follows from them without any scenario."""

from collections.abc import Sequence

import numpy as np

from ...basis.mortality import Mortality
from ...basis.rates import by_policy_year
from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Floats
from ...core.kernels.lanes import lane_table
from ...core.kernels.triangles import whole_lanes
from .. import anniversaries
from ..policies import Policies
from . import kernel
from .settings import COLUMNS, WithProfitSettings


def rows_of(policies: Policies, which: slice = slice(None)) -> kernel.Rows:
    return kernel.Rows(*(policies[column.name][which] for column in COLUMNS[:-1]))


class Tariff:
    """For any of these policies, over `years` years."""

    def __init__(
        self, settings: WithProfitSettings, mortality: Mortality, policies: Policies, years: int
    ) -> None:
        self.settings, self.years = settings, years
        self._youngest, self._terms = (
            int(policies["age_at_entry"].min()),
            int(policies["term_years"].max()),
        )
        self._rates = anniversaries.table_rates(mortality, policies, self._terms)

    def tables(self, stresses: Sequence[BasisShift] = (BASE,)) -> kernel.Tables:
        settings = self.settings
        return kernel.Tables(
            self._youngest,
            1 - settings.premium_loading,
            settings.surrender_penalty,
            settings.boundary_months,
            settings.expenses.maintenance,
            self._rates,
            by_policy_year(settings.commission, self._terms + 1),
            anniversaries.death_table(self._rates, settings.mortality_factor, stresses),
            anniversaries.take_up_table(Option.SURRENDER, settings.lapse, stresses, self._terms),
            anniversaries.inflation_table(settings.expenses.inflation, stresses, self.years),
        )

    def work(self) -> Floats:
        return np.zeros((kernel.WORK_ROWS, whole_lanes(self.years + 1)))

    def reserves(self, policies: Policies, tables: kernel.Tables) -> Floats:
        """Per life, today."""
        reserves = np.empty(len(policies))
        kernel.reserves_today(rows_of(policies), tables, self.work(), reserves)
        return reserves

    def paid_up(self, policies: Policies, tables: kernel.Tables) -> Policies:
        """Return the policies without premiums, and with the sum assured that each reserve buys."""
        unit = policies.with_columns(
            premium=np.zeros(len(policies)), sum_assured=np.ones(len(policies))
        )
        reserves, prices = (self.reserves(each, tables) for each in (policies, unit))
        return unit.with_columns(sum_assured=reserves / prices)

    def obligations(
        self, chunk: Policies, tables: kernel.Tables, leaving: float = 0.0
    ) -> dict[float, Floats]:
        """By technical rate."""
        matrices: dict[float, Floats] = {}
        work, per_unit = self.work(), lane_table(self.years + 1)
        for run in anniversaries.runs(chunk["technical_rate"]):
            rate = float(chunk["technical_rate"][run.start])
            matrix = matrices.setdefault(rate, lane_table(self.years + 1, self.years + 1))
            kernel.add_obligations(rows_of(chunk, run), tables, leaving, work, per_unit, matrix)
        return matrices
