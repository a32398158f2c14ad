"""The mortality and the other assumptions of a portfolio of policies on one life."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..basis.assumptions import Factors
from ..core.arrays import Bools, Ints
from ..core.faults import FaultLog
from ..core.schema import Column, Settings, Unit, setting
from .assumptions import Assumptions, KeyColumns
from .insured import ChosenMortality, Insured, Rating
from .policies import Policies
from .profiles import Columns, Keys, Profiles
from .protocol import RowFault
from .sources import Sources


class LifeSettings(Settings):
    mortality: ChosenMortality = setting("Mortality of the insured")
    mortality_factor: Factors = setting(
        "Realistic deaths over the table's, by policy year", Unit.RATE, default=[1.0]
    )
    rating: Rating = setting("Columns that rate each life", default=Rating())
    commission: Factors = setting("Share of the premium, by policy year", Unit.RATE, default=[0.0])


class LifeBasis:
    """`columns` are the declared ones, and those that the tables and ratings add."""

    def __init__(
        self, settings: LifeSettings, sources: Sources, declared: Iterable[Column]
    ) -> None:
        columns, log = KeyColumns(declared), FaultLog()
        with log.collecting():
            self.insured = Insured(
                "mortality", settings.mortality, settings.rating, sources, columns
            )
        with log.collecting():
            self.assumptions = Assumptions(settings, sources, columns)
        log.raise_if_any()
        self.columns = columns.all()

    def profiles(self, policies: Policies) -> Profiles:
        return Profiles(self._keys, policies.columns)

    def _keys(self, columns: Columns) -> Keys:
        keys = [
            *self.insured.keys(columns),
            *self.assumptions.keys(self.assumptions.tables, columns),
        ]
        return list({id(key): key for key in keys}.values())

    def gaps(self, policies: Policies, end_year: Ints, running: Bools) -> Iterator[RowFault]:
        """Yield the running policies that need what a table lacks, from today to `end_year`."""
        columns, first_year = policies.columns, np.maximum(policies["duration_months"], 0) // 12
        yield from self.insured.gaps(columns, first_year, end_year, running)
        for name in self.assumptions.tables:
            yield from self.assumptions.gaps(name, columns, first_year, end_year * running)
