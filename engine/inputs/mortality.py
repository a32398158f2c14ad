"""Turns a mortality setting into one table for each sex."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from lidstone.engine.arrays import Floats
from lidstone.engine.assumptions.mortality import (
    BySex,
    Makeham,
    Mortality,
    MortalitySpec,
    MortalityTable,
    TableWithTrend,
)
from lidstone.engine.faults import FaultLog
from lidstone.engine.inputs.columns import CheckedTable, check_table
from lidstone.engine.inputs.files import Files, InputFile
from lidstone.engine.inputs.tables import RawTable, read_table
from lidstone.engine.inputs.xtbml import is_xml, read_xtbml
from lidstone.engine.schema import OLDEST_AGE, Column, Kind, Unit

AGE = Column("age", Kind.WHOLE, "Attained age", Unit.YEARS, high=OLDEST_AGE + 20)
_BIRTH_YEAR = Column("birth_year", Kind.WHOLE, "Year of birth", low=1800, high=2200)
_BY_SEX = ["male", "female"]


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
        return table, table
    return _read_rates(file)


def _read_rates(file: InputFile) -> Mortality:
    raw = read_table(file, ["age", "birth_year", "q", "qx", "ultimate", "year_1", *_BY_SEX])
    names = _rate_columns(raw)
    select = names[:-1] if names != _BY_SEX else []
    keys = [AGE, _BIRTH_YEAR] if "birth_year" in raw.cells else [AGE]
    # The youngest ages of a select table have no later policy years.
    columns = [
        Column(name, Kind.NUMBER, "Yearly q", Unit.RATE, high=1, blank=np.nan if select else None)
        for name in names
    ]
    first_age, first_birth_year, grid = grid_by_age(check_table(raw, [*keys, *columns]), names)
    table = MortalityTable(file.name, first_age, grid, first_birth_year)
    if names != _BY_SEX:
        return table, table
    male, female = (
        replace(table, source=f"{file.name}, {name}", rates=grid[:, :, sex : sex + 1])
        for sex, name in enumerate(names)
    )
    return male, female


def _rate_columns(raw: RawTable) -> list[str]:
    years = [name for name in raw.cells if re.fullmatch(r"year_\d+", name)]
    select = [*(f"year_{year}" for year in range(1, len(years) + 1)), "ultimate"]
    layouts = [["q"], ["qx"], _BY_SEX, select]
    found = [names for names in layouts if set(names + years * (names is select)) & set(raw.cells)]
    if len(found) != 1:
        raise raw.file.refuse(
            "needs, beside age, exactly one of: q; male and female; year_1, year_2, … and "
            f"ultimate. Its columns are {', '.join(raw.cells)}"
        )
    return found[0]


def grid_by_age(table: CheckedTable, names: list[str]) -> tuple[int, int | None, Floats]:
    """The first age, the first year of birth, and values[generation, age, column]."""
    dated = "birth_year" in table.values
    if table.valid.any():
        born: Any = table["birth_year"] if dated else np.zeros_like(table["age"])
        what = "the year of birth and age" if dated else "the age"
        table.flag_repeats(born * 1000 + table["age"], "age", what)
    table.raise_if_faulty()
    age = table["age"]
    if len(gaps := np.setdiff1d(np.arange(age.min(), age.max()), age)):
        raise table.raw.file.refuse(f"has no row for age {', '.join(map(str, gaps))}", column="age")
    grid = np.full((np.ptp(born) + 1, np.ptp(age) + 1, len(names)), np.nan)
    grid[born - born.min(), age - age.min()] = np.column_stack([table[name] for name in names])
    return int(age.min()), int(born.min()) if dated else None, grid


def _with_trend(files: Files, spec: TableWithTrend, this_year: int) -> Mortality:
    log = FaultLog()
    with log.collecting():
        base = read_mortality(files, spec.table, this_year)
        if base[0].birth_years:
            raise files.read(spec.table).refuse("is a generation table, so it takes no trend")
    with log.collecting():
        raw = read_table(files.read(spec.trend), ["age", "trend", *_BY_SEX])
        names = ["trend"] if "trend" in raw.cells else _BY_SEX
        columns = [
            Column(n, Kind.NUMBER, "Yearly improvement", Unit.RATE, -0.1, 0.2) for n in names
        ]
        first_age, _, trends = grid_by_age(check_table(raw, [AGE, *columns]), names)
    log.raise_if_any()

    def improving(sex: int) -> MortalityTable:
        table = base[sex]
        start, end = table.first_age - first_age, table.last_age - first_age + 1
        if start < 0 or end > trends.shape[1]:
            raise raw.file.refuse(f"does not cover every age of {table}")
        trend = trends[0, start:end, sex % len(names)]
        return table.with_trend(trend, spec.base_year, range(this_year - OLDEST_AGE, this_year + 1))

    return improving(0), improving(1)
