"""The templates that a close computes, with the codes and names that only a filing has."""

from collections.abc import Iterator, Mapping

from ..assets.credit import single_name
from ..results.qrt.default_and_operational import NAME_ROWS
from .accounts import ancillary_own_funds, deferred_tax_asset, mortgage_losses, statutory_column
from .basic_information import is_phased_in
from .identifiers import entity_code
from .sources import Sources
from .tables import Cells, ClosedTable
from .taxonomy import FactType

_SIMPLIFICATIONS = (
    *("S.26.01.01.03", "S.26.02.01.02", "S.26.03.01.03"),
    *("S.26.04.01.09", "S.26.06.01.02"),
)
_RATIOS = ("R0120", "R0130")
_ADD_ONS = {"a": "R0211", "b": "R0212", "c": "R0213", "d": "R0214"}
_AVERAGE_TAX_RATE, _NO_ADJUSTMENT_FOR_RING_FENCING = "1", "4"


def computed_tables(sources: Sources, leis: Mapping[str, str]) -> Iterator[ClosedTable]:
    """Yield the results' templates in this return's variants. `leis` are by single name."""
    entry_point, tables = sources.entry_point, dict[str, Cells]()
    for template in sources.results.templates:
        tables.setdefault(template.code, {}).update(
            {(row.code, column): v for row in template.rows for column, v in row.cells.items()}
        )
    if "S.23.01" not in sources.not_reported:
        tables["S.23.01.01.01"] |= ancillary_own_funds(sources)
    if entry_point.annual:
        _add_annual_cells(sources, tables, leis)
    for code, cells in tables.items():
        if (grid := entry_point.variant(code)) is None:
            continue
        # A quarterly table is a part of the annual one. An annual one must hold every amount.
        lost = [" ".join(at) for at, value in cells.items() if value and at not in grid.cells]
        if lost and entry_point.annual:
            cause = (
                f"taxonomy {entry_point.version} has no cell {lost[0]} in {code} for these rules"
            )
            sources.refuse("rules", cause)
        yield ClosedTable(grid, {at: value for at, value in cells.items() if at in grid.cells})


def _add_annual_cells(sources: Sources, tables: dict[str, Cells], leis: Mapping[str, str]) -> None:
    def add(code: str, cells: Mapping[tuple[str, str], float | str]) -> None:
        is_computed = any(each[:7] == code[:7] for each in tables)
        if cells and is_computed and code[:7] not in sources.not_reported:
            tables.setdefault(code, {}).update(cells)

    add("S.02.01.01.01", statutory_column(sources))
    add("S.25.01.01.02", {("R0450", "C0100"): _NO_ADJUSTMENT_FOR_RING_FENCING})
    add("S.25.01.01.03", {("R0590", "C0109"): _AVERAGE_TAX_RATE})
    if add_on := sources.results.scr.add_on:
        point = sources.need("add_on_type", sources.filing.annual, "filing.annual")
        add("S.25.01.01.02", {(_ADD_ONS[point or "a"], "C0100"): add_on})
    add("S.25.01.01.04", deferred_tax_asset(sources))
    add("S.26.02.01.01", _single_names(sources, leis))
    add("S.26.02.01.03", mortgage_losses(sources))
    for code in _SIMPLIFICATIONS:  # none is used, which is option 9 where there is one, else 2
        grid = sources.entry_point.variant(code)
        cells = grid.cells.items() if grid else ()
        add(
            code,
            {at: "9" if "9" in c.options or c.type is FactType.TEXT else "2" for at, c in cells},
        )
    if "C0012" in sources.entry_point.grid("S.22.01.01.01").columns and "S.22.01.01.01" in tables:
        tables["S.22.01.01.01"] = _measures_from_2027(sources, tables["S.22.01.01.01"])


def _single_names(sources: Sources, leis: Mapping[str, str]) -> Cells:
    given = sources.filing.annual.counterparties
    known, cells = {**leis, **{single_name(name): lei for name, lei in given.items()}}, Cells()
    for template in (each for each in sources.results.templates if each.code == "S.26.02.01.01"):
        for row in (each for each in template.rows if each.code in NAME_ROWS):
            key = f'filing.annual.counterparties."{row.label}"'
            if not (lei := known.get(single_name(row.label), "")):
                sources.refuse(key, 'is missing (its LEI, or "none", for S.26.02)')
            cells[row.code, "C0020"] = sources.text(key, row.label)
            cells[row.code, "C0030"] = entity_code(lei)
    return cells


def _measures_from_2027(sources: Sources, cells: Cells) -> Cells:
    """Return S.22.01 without its ratios, and with the columns for a curve that is phased in."""
    if is_phased_in(sources):
        sources.refuse("curve", "is phased in, and Lidstone does not compute that step of S.22.01")
    sources.notes.append(
        "S.22.01 will break EIOPA's rule BV855-1, which adds column C0012 where it means C0014. "
        "Beside BV60-1 and BV66-1 it holds only for an MCR of 0. Ask the supervisor about it."
    )
    kept = {(row, column): value for (row, column), value in cells.items() if row not in _RATIOS}
    for row in dict.fromkeys(row for row, _ in kept):
        transitionals = float(cells[row, "C0030"]) + float(cells[row, "C0050"])
        kept |= {(row, "C0012"): cells[row, "C0010"], (row, "C0014"): 0.0}
        kept[row, "C0054"] = transitionals
    return kept
