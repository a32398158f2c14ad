"""Reads a scenario file."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..core.arrays import Floats, Ints
from ..core.schema import Column, Kind, Unit
from ..market.scenarios.factors import FACTORS, FactorKind
from ..market.scenarios.paths import Factor, Index, ScenarioSet, ZeroCurves, accumulated
from . import limits
from .cells import distinct
from .checked_table import CheckedTable
from .columns import check_table
from .files import InputFile
from .implausible_market import flag_scenario_index, flag_scenario_rates
from .tables import read_table


def _positive(name: str, meaning: str) -> Column:
    return Column(name, Kind.NUMBER, meaning, Unit.NUMBER, low=1e-300, high=1e300)


_RATE = Column(
    "rate", Kind.NUMBER, "One-year rate at the year's start", Unit.RATE, -0.9, 100, usual=0.12
)
SCENARIO_COLUMNS = (
    Column("scenario", Kind.TEXT, "Name or number of the scenario"),
    Column("year", Kind.WHOLE, "Year of the projection", Unit.YEARS, low=1, high=200),
    _RATE,
)
OPTIONAL_COLUMNS = (
    _positive("deflator", "At the year's end. If absent, the one-year rates discount"),
    *(_positive(i, "Total return index at the year's end, from 1 today") for i in Index),
    Column("batch", Kind.TEXT, "Shared by scenarios that depend on each other, such as pairs"),
)
ZERO_COLUMN = replace(
    _RATE, name="zero_N", meaning="Zero-coupon rate for N ≥ 2 years at the year's start", usual=None
)
FACTOR_COLUMNS = (
    _positive("price_index", "At the year's end, from 1 today. Needed with inflation_1"),
    replace(ZERO_COLUMN, name="inflation_N", meaning="Break-even inflation for N ≥ 1 years"),
    _positive("credit_S", "What defaults have left of 1 in credit step S. Needed with spread_S_1"),
    replace(ZERO_COLUMN, name="spread_S_N", meaning="Zero-coupon spread of step S for N ≥ 1 years"),
)

_TERMS = range(1, 151)
_ZEROS = {f"zero_{term}": term for term in _TERMS[1:]}


def read_scenario_file(file: InputFile, most_years: int) -> ScenarioSet:
    """Returns the scenarios up to `most_years`, where the curve that tests them ends."""
    names = [*(c.name for c in (*SCENARIO_COLUMNS, *OPTIONAL_COLUMNS)), *_ZEROS]
    names += [name for kind in FACTORS.values() for name in (kind.level, *map(kind.column, _TERMS))]
    raw = read_table(file, names)
    factors = {
        kind: [term for term in _TERMS if term == 1 or kind.column(term) in raw.cells]
        for kind in FACTORS.values()
        if any(kind.column(term) in raw.cells for term in _TERMS)
    }
    terms = [term for name, term in _ZEROS.items() if name in raw.cells]
    zeros = [replace(ZERO_COLUMN, name=f"zero_{term}") for term in terms]
    of_factors = [column for each in factors.items() for column in _factor_columns(*each)]
    table = check_table(raw, [*SCENARIO_COLUMNS, *zeros, *of_factors], optional=OPTIONAL_COLUMNS)
    table.raise_if_faulty()
    rows = _grid(table)
    if len(rows) > most_years:
        rows = rows[:most_years]
        file.reading += f"; years after {most_years} are beyond the curve, and not used"

    rates = table["rate"][rows]
    if np.abs(rates[0]).max() > 0.5:
        raise file.refuse("starts above 50%; rates are decimals: 3% is 0.03", column="rate")
    given = {
        column.name: np.pad(table[column.name][rows], ((1, 0), (0, 0)), constant_values=1)
        for column in OPTIONAL_COLUMNS
        if column.name in table.values
    }
    discount = accumulated(1 / (1 + rates))
    for column in (_RATE, *zeros):
        flag_scenario_rates(file, column.name, table[column.name][rows], raw.rows[rows])
    for name, index in given.items():
        trend = discount[1:] if name == "deflator" else 1 / discount[1:]
        flag_scenario_index(file, name, index[1:], trend, raw.rows[rows])
    prices = _zero_prices([1, *terms], [rates, *(table[zero.name][rows] for zero in zeros)])
    return ScenarioSet(
        rates,
        given.get("deflator", discount),
        {index: given[index] for index in Index if index in given},
        ZeroCurves.tabulated(prices),
        _batches(table, rows),
        {kind.level: _factor(table, rows, kind, known) for kind, known in factors.items()},
    )


def _factor_columns(kind: FactorKind, terms: list[int]) -> list[Column]:
    rates = [replace(ZERO_COLUMN, name=kind.column(term)) for term in terms]
    return [_positive(kind.level, "At the year's end, from 1 today"), *rates]


def _factor(table: CheckedTable, rows: Ints, kind: FactorKind, terms: list[int]) -> Factor:
    rates = [table[kind.column(term)][rows] for term in terms]
    if np.abs(rates[0][0]).max() > 0.5:
        cause = "starts above 50%; rates are decimals: 3% is 0.03"
        raise table.raw.file.refuse(cause, column=kind.column(1))
    level = np.pad(table[kind.level][rows], ((1, 0), (0, 0)), constant_values=1)
    return Factor(level, ZeroCurves.tabulated(_zero_prices(terms, rates) ** -kind.sign))


def _numbered(names: pa.Array) -> tuple[Ints, list[str]]:
    """Returns each cell's number and the names, in an order that has 9 before 10."""
    different, place = distinct(names)
    found = different.to_pylist()
    ordered = sorted(found, key=lambda name: (len(name), name))
    rank = {name: number for number, name in enumerate(ordered)}
    return np.array([rank[name] for name in found])[place], ordered


def _grid(table: CheckedTable) -> Ints:
    """Returns the position of the row for each [year, scenario]."""
    (scenario, names), year = _numbered(table.texts["scenario"]), table["year"] - 1
    if len(names) > limits.SCENARIOS:
        raise table.raw.file.refuse(
            f"has {len(names):,} scenarios, where {limits.SCENARIOS:,} is the limit"
        )
    table.flag_repeats(1000 * scenario + year, "year", "the scenario and year")
    table.raise_if_faulty()
    rows = np.full((year.max() + 1, len(names)), -1)
    rows[year, scenario] = np.arange(len(year))
    if len(missing := np.argwhere(rows.T < 0)):
        first, gap = missing[0]
        raise table.raw.file.refuse(
            f"lacks {len(missing):,} of its rows, the first for year {gap + 1} of scenario "
            f"{names[first]}; every scenario needs the years 1 to {len(rows)}"
        )
    return rows


def _batches(table: CheckedTable, rows: Ints) -> Ints:
    if "batch" not in table.texts:
        return np.arange(rows.shape[1])
    batch, names = _numbered(table.texts["batch"])
    changed = np.zeros(len(batch), dtype=bool)
    changed[rows] = batch[rows] != batch[rows[0]]
    table.flag(changed, "batch", "differs from the batch in the scenario's first year")
    table.raise_if_faulty()
    if len(names) == 1 and rows.shape[1] > 1:
        raise table.raw.file.refuse("names one batch, which gives no errors", column="batch")
    return np.asarray(np.unique(batch[rows[0]], return_inverse=True)[1])


def _zero_prices(terms: list[int], rates: list[Floats]) -> Floats:
    """Returns zero-coupon prices for every term, with constant forward rates between those
    given.
    """
    accrued = np.array([term * np.log1p(each) for term, each in zip(terms, rates, strict=True)])
    position = np.interp(np.arange(1, terms[-1] + 1), terms, np.arange(len(terms)))
    prices = np.empty((len(rates[0]), len(position), rates[0].shape[1]))
    for k, (share, left) in enumerate(zip(position % 1, position.astype(int), strict=True)):
        right = min(left + 1, len(terms) - 1)
        prices[:, k] = np.exp(-(1 - share) * accrued[left] - share * accrued[right])
    return prices
