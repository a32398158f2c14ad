"""Turns a mortality setting into one table for each sex."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basis.mortality import (
    BySex,
    Makeham,
    Mortality,
    MortalitySpec,
    MortalityTable,
    TableWithTrend,
)
from ..core.arrays import Floats
from ..core.faults import FaultLog
from ..core.schema import OLDEST_AGE, Column, Kind, Unit
from ..products.lives import SEX
from . import limits
from .checked_table import CheckedTable
from .columns import check_table
from .files import Files, InputFile
from .implausible_decrements import flag_by_age, flag_trend, flag_xtbml
from .raw_table import RawTable
from .tables import read_table
from .xtbml import is_xml, read_xtbml

AGE = Column("age", Kind.WHOLE, "Attained age", Unit.YEARS, high=OLDEST_AGE + 20)
_BIRTH_YEAR = Column("birth_year", Kind.WHOLE, "Year of birth", low=1800, high=2200)
_BY_SEX = ["male", "female"]
_SELECT = [f"year_{year}" for year in range(1, limits.SELECT_YEARS + 1)]
MEASURES = ["q", "lx", "ultimate", *_SELECT]
_SYNONYMS = {
    **dict.fromkeys(("alter", "âge", "x"), "age"),
    **dict.fromkeys(("gen", "generation", "cohort"), "birth_year"),
    **dict.fromkeys(("qx", "q(x)", "rate"), "q"),
    **dict.fromkeys(("l(x)", "survivors", "valeur"), "lx"),
    **dict.fromkeys(("m", "men", "males", "männer", "hommes"), "male"),
    **dict.fromkeys(("f", "women", "females", "frauen", "femmes"), "female"),
}


def read_mortality(files: Files, spec: MortalitySpec, this_year: int) -> Mortality:
    if isinstance(spec, Makeham):
        table = MortalityTable.from_law(spec)
        return table, table
    if isinstance(spec, TableWithTrend):
        return _with_trend(files, spec, this_year)
    if isinstance(spec, BySex):
        log, tables = FaultLog(), []
        for sex, each in enumerate((spec.male, spec.female)):
            with log.collecting():
                tables.append(read_mortality(files, each, this_year)[sex])
        log.raise_if_any()
        return tables[0], tables[1]
    file = files.read(spec)
    if is_xml(file):
        table = read_xtbml(file)
        flag_xtbml(file, table)
        return table, table
    return _read_rates(file)


def _read_rates(file: InputFile) -> Mortality:
    raw = read_by_age(file, MEASURES)
    if "year" in raw.cells and len(years := raw.cells["year"].drop_null().unique()) > 1:
        advice = file.setting(f'where.year = "{raw.as_text(years, "year")[-1]}"')
        raise file.refuse(f"has tables for {len(years)} calendar years; {advice}")
    names = _rate_columns(raw)
    select = names[:-1] if names != _BY_SEX else []
    keys = [AGE, *(column for column in (_BIRTH_YEAR, SEX) if column.name in raw.cells)]
    # The youngest ages of a select table have no later policy years.
    blank = np.nan if select else None
    columns = [
        Column(n, Kind.NUMBER, "Yearly q, or survivors", Unit.RATE, blank=blank) for n in names
    ]
    table = check_table(raw, [*keys, *columns])
    survivors = names == ["lx"]
    for name in [] if survivors or table.faults else names:
        _flag_above_one(table, name)
    first_age, first_birth_year, grid = grid_by_age(table, names)
    if survivors:
        grid = _from_survivors(table, grid, first_age)
    else:
        for name in names:
            flag_by_age(table, name, table[name])
    if survivors and first_birth_year and len(grid) == 1:  # as SimBEL labels a period table
        first_birth_year, file.reading = None, f"{file.reading}; its one generation serves for all"
    if names == _BY_SEX or "sex" in table.values:
        male, female = (
            MortalityTable(f"{file.key or file.name}, {name}", first_age, rates, first_birth_year)
            for name, rates in zip(_BY_SEX, np.split(grid, 2, axis=2), strict=True)
        )
        return male, female
    both = MortalityTable(file.key or file.name, first_age, grid, first_birth_year)
    return both, both


def read_by_age(file: InputFile, measures: list[str]) -> RawTable:
    raw = read_table(file, ["age", "birth_year", "sex", *_BY_SEX, *measures], _SYNONYMS)
    if "age" in raw.cells and pa.types.is_string(raw.cells["age"].type):
        raw.cells["age"] = pc.utf8_rtrim(raw.cells["age"], "+")  # the open last age, 110+
    return raw


def _rate_columns(raw: RawTable) -> list[str]:
    years = [name for name in raw.cells if name in _SELECT]
    select = [*_SELECT[: len(years)], "ultimate"]
    forms = [(["q"], ["q"]), (_BY_SEX, _BY_SEX), (select, [*years, "ultimate"])]
    found = [names for names, signs in forms if set(signs) & set(raw.cells)]
    if not found and "lx" in raw.cells:
        found = [["lx"]]
    if len(found) != 1 or (found == [_BY_SEX] and "sex" in raw.cells):
        raise raw.file.refuse(
            "needs, beside age, exactly one of: q; lx; male and female; year_1, year_2, … and "
            f"ultimate. Its columns are {', '.join(raw.cells)}"
        )
    return found[0]


def _flag_above_one(table: CheckedTable, name: str) -> None:
    values, advice = table[name], table.raw.file.scaling_advice(name, 1000)
    cause = f"is above 1, so it is no probability; if the table is per mille, {advice}"
    table.flag(values > 1, name, lambda i: f"'{values[i]:g}' {cause}")


def _from_survivors(table: CheckedTable, alive: Floats, first_age: int) -> Floats:
    """Return q = 1 − l(x + 1)/l(x), and 1 where nobody is left. The last age gives no q."""
    file, born = table.raw.file, table.values.get("birth_year", np.zeros_like(table["age"]))
    cells = born - born.min(), table["age"] - first_age, table.values.get("sex", 0)
    rises = (np.diff(alive, axis=1, prepend=np.nan) > 0)[cells]
    if alive.shape[1] < 2 or rises.any() or not np.nanmax(alive):
        row = int(table.raw.rows[rises.argmax()]) if rises.any() else None
        raise file.refuse("holds survivors that do not fall with age", row, "lx")
    file.reading += "; survivors, turned into probabilities"
    now, then = alive[:, :-1], alive[:, 1:]
    q = np.asarray(1 - then / np.where(now == 0, 1, now))
    # Where survivors are rounded, an age without deaths says nothing.
    telling = np.where(now - then > 0, q, np.nan)
    flag_by_age(
        table, "lx", np.pad(telling, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)[cells]
    )
    return q


def grid_by_age(table: CheckedTable, names: list[str]) -> tuple[int, int | None, Floats]:
    """Returns the first age, the first year of birth, and values[generation, age, column].

    With a column of the sex, the men's columns come first, and then the women's.
    """
    dated, sexes = "birth_year" in table.values, 1 + ("sex" in table.values)
    sex = table.values.get("sex", np.zeros(len(table.valid), dtype=int))
    if table.valid.any():
        born: Any = table["birth_year"] if dated else np.zeros_like(table["age"])
        what = "the year of birth and age" if dated else "the age"
        table.flag_repeats((born * 1000 + table["age"]) * 2 + sex, "age", what)
    table.raise_if_faulty()
    age = table["age"]
    if len(gaps := np.setdiff1d(np.arange(age.min(), age.max()), age)):
        raise table.raw.file.refuse(f"has no row for age {', '.join(map(str, gaps))}", column="age")
    grid = np.full((np.ptp(born) + 1, np.ptp(age) + 1, sexes, len(names)), np.nan)
    grid[born - born.min(), age - age.min(), sex] = np.column_stack([table[name] for name in names])
    return int(age.min()), int(born.min()) if dated else None, grid.reshape(*grid.shape[:2], -1)


def _with_trend(files: Files, spec: TableWithTrend, this_year: int) -> Mortality:
    log = FaultLog()
    with log.collecting():
        base = read_mortality(files, spec.table, this_year)
        if base[0].birth_years:
            raise files.read(spec.table).refuse("is a generation table, so it takes no trend")
    with log.collecting():
        raw = read_by_age(files.read(spec.trend), ["trend"])
        names = ["trend"] if "trend" in raw.cells else _BY_SEX
        columns = [
            Column(n, Kind.NUMBER, "Yearly improvement", Unit.RATE, -0.1, 0.2) for n in names
        ]
        checked = check_table(raw, [AGE, *columns])
        first_age, _, trends = grid_by_age(checked, names)
        for name in names:
            flag_trend(checked, name)
    log.raise_if_any()

    def improving(sex: int) -> MortalityTable:
        table = base[sex]
        start, end = table.first_age - first_age, table.last_age - first_age + 1
        if start < 0 or end > trends.shape[1]:
            raise raw.file.refuse(f"does not cover every age of {table}")
        trend = trends[0, start:end, sex % len(names)]
        return table.with_trend(trend, spec.base_year, range(this_year - OLDEST_AGE, this_year + 1))

    return improving(0), improving(1)
