"""How a product gets the tables that its settings name. It opens no file itself."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, NamedTuple, Self, cast

from pydantic import BaseModel

from ..assets.positions import Positions
from ..basis.assumptions import AssumptionTable, TableRequest
from ..basis.mortality import Mortality, MortalitySpec
from ..core.faults import SettingError
from ..core.pointers import leaves
from ..market.curves.curve import Curve
from .multi_state.contracts.contract import Contract


class TableName(NamedTuple):
    """`kind` is the method of `Sources` that asks for the table, and `spec` is its argument."""

    kind: str
    spec: Any

    def is_named_by(self, file: str, key: str) -> bool:
        """Return whether the table comes from the setting `key = file`."""
        if isinstance(self.spec, TableRequest):  # several settings may share one such file
            return (self.spec.file, self.spec.value.name) == (file, key)
        given = self.spec.model_dump() if isinstance(self.spec, BaseModel) else self.spec
        return file in [value for _, value in leaves(given)]


NamedTables = Sequence[tuple[TableName, Any]]


class Sources:
    """Keeps each table that it hands out, so that the tables are part of the product's value."""

    def __init__(self, valuation_date: date, read: Callable[[TableName], Any]) -> None:
        self.valuation_date, self._read = valuation_date, read
        self.tables: list[tuple[TableName, Any]] = []

    @classmethod
    def among(cls, tables: NamedTables, valuation_date: date) -> Self:
        """Return sources that hand out tables which were read before; of two, the first."""

        def find(wanted: TableName) -> Any:
            for name, table in tables:
                if name == wanted:
                    return table
            raise SettingError("", f"names a table that has not been read: {wanted.spec}")

        return cls(valuation_date, find)

    def _table(self, kind: str, spec: object) -> Any:
        name = TableName(kind, spec)
        self.tables.append((name, table := self._read(name)))
        return table

    def mortality(self, spec: MortalitySpec) -> Mortality:
        return cast(Mortality, self._table("mortality", spec))

    def assumption(self, request: TableRequest) -> AssumptionTable:
        return cast(AssumptionTable, self._table("assumption", request))

    def curve(self, file: str) -> Curve:
        return cast(Curve, self._table("curve", file))

    def holdings(self, file: str) -> Positions:
        """Return an investment fund's holdings, from an asset file or a TPT file."""
        return cast(Positions, self._table("holdings", file))

    def contract(self, file: str) -> Contract:
        return cast(Contract, self._table("contract", file))
