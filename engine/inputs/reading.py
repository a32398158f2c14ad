"""The state of reading one close folder: its files, and the faults found so far."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

from ..assets.positions import Positions
from ..basis.assumptions import AssumptionTable, TableRequest
from ..basis.mortality import Mortality, MortalitySpec
from ..core.faults import FaultLog, SettingError
from ..market.curves.curve import Curve
from ..products.multi_state.contracts.contract import Contract
from ..products.sources import Sources
from .assumptions import read_assumption
from .contract_file import read_contract
from .curves import read_zero_curve
from .files import CLOSE_FILE, Files, InputFile
from .holdings import Holdings
from .mortality import read_mortality
from .plausibility import flag_mortality


def tables_in(document: Mapping[str, Any], key: str) -> dict[str, dict[str, Any]]:
    """Returns the TOML tables under a key. The check of the settings reports anything else
    there.
    """
    sections = document.get(key)
    named = sections.items() if isinstance(sections, dict) else ()
    return {name: section for name, section in named if isinstance(section, dict)}


class Reading:
    def __init__(self, files: Files, document: Mapping[str, Any]) -> None:
        self.files = files
        self.log = FaultLog()
        dated = document.get("valuation_date")
        self.valuation_date = dated if type(dated) is date else None
        files.today = self.valuation_date
        self.currency = files.currency = str(document.get("currency", "EUR"))
        self._curve = document.get("curve")

    @property
    def curve_file(self) -> InputFile | None:
        """The file of the close's curve, once it has been read."""
        name = self._curve.get("file") if isinstance(self._curve, dict) else None
        return self.files.read_so_far.get(str(name))

    @contextmanager
    def part(self, prefix: str = "") -> Iterator[None]:
        """Notes the faults of one part of the close, and goes on with the next."""
        try:
            with self.log.collecting():
                yield
        except SettingError as error:
            self.log.add(error.in_file(CLOSE_FILE, prefix))


@dataclass(frozen=True)
class TableReader:
    """Reads the tables that products ask for. Each method reads one kind."""

    files: Files
    valuation_date: date

    def sources(self) -> Sources:
        return Sources(self.valuation_date, lambda name: getattr(self, name.kind)(name.spec))

    def mortality(self, spec: MortalitySpec) -> Mortality:
        first = len(self.files.requests)
        tables = read_mortality(self.files, spec, self.valuation_date.year)
        if names := self.files.requests[first:]:
            flag_mortality(self.files.read(names[0]), tables)
        return tables

    def assumption(self, request: TableRequest) -> AssumptionTable:
        return read_assumption(self.files.read(request.file), request)

    def curve(self, file: str) -> Curve:
        return read_zero_curve(self.files.read(file))

    def holdings(self, file: str) -> Positions:
        return Holdings(self.files, self.files.currency, capital=True).of(file)

    def contract(self, file: str) -> Contract:
        return read_contract(self.files, file)
