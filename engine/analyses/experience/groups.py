"""The columns by which experience is grouped, and the bands into which each is cut."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...basis.assumptions import AGE, POLICY_YEAR, TIME_KEYS, Key
from ...core.arrays import Floats
from ...core.schema import Column, Kind
from ...inputs.files import InputFile
from ...inputs.headings import plain_name, squeezed
from ...inputs.tables import read_table
from ...valuation.portfolio import Portfolio

EMPTY = "(empty)"
_MOST_VALUES, _SINGLE_YEARS, _QUANTILES = 12, 10, (0.2, 0.4, 0.6, 0.8)


def declared(portfolio: Portfolio, name: str) -> Column | None:
    columns = (*TIME_KEYS.values(), *portfolio.product.policy_columns())
    return next((each for each in columns if squeezed(each.name) == squeezed(name)), None)


def values_of(portfolio: Portfolio, file: InputFile, name: str) -> NDArray[Any] | None:
    """Return a column by row, with codes as text, or None if the file lacks it.

    A column that the product does not read is taken as codes.
    """
    rows, id_column = portfolio.population, portfolio.product.id_column
    if column := declared(portfolio, name):
        values = rows[column.name]
        return np.array([*column.choices, EMPTY])[values] if column.choices else values
    names = [id_column, name, *(each.name for each in portfolio.product.policy_columns())]
    raw = read_table(file, names, id_column=id_column)
    if (cells := raw.cells.get(plain_name(name))) is None:
        return None
    texts = np.array(raw.as_text(cells, name).fill_null(EMPTY).to_pylist())
    return texts[np.searchsorted(raw.rows, rows.rows)]


def key_for(column: Column, values: NDArray[Any]) -> Key:
    """Return bands for a column of numbers: its few values, or else round ones of like size."""
    edges = np.unique(values).astype(float)
    if column.name == POLICY_YEAR.name:
        edges = np.arange(1.0, min(edges[-1], _SINGLE_YEARS) + 1)
    elif column.name == AGE.name:
        edges = np.unique(edges // 10 * 10)
    elif len(edges) > _MOST_VALUES:
        cuts = [float(f"{cut:.2g}") for cut in np.quantile(values, _QUANTILES)]
        edges = np.unique([edges[0], *np.ceil(cuts)] if column.kind is Kind.WHOLE else [0, *cuts])
    return Key(column, edges[1:])


def bands_of(key: Key) -> Iterator[tuple[float, str]]:
    """Yield each band's least value, and its label as an assumption table writes it."""
    lowest = max(key.column.low, min(0.0, *key.edges[:1] - 1)) if len(key.edges) else key.column.low
    for low, above in pairwise([lowest, *key.edges, np.inf]):
        first = _rounded(low, ROUND_CEILING)
        if above == np.inf:
            yield low, f"{_written(first)}+"
            continue
        below = above - 1 if key.column.kind is Kind.WHOLE else np.nextafter(above, -np.inf)
        last = _rounded(below, ROUND_FLOOR)
        if first > last:
            yield low, ""
        else:
            yield low, _written(first) if first == last else f"{_written(first)}-{_written(last)}"


def shown_bands(key: Key) -> Sequence[str]:
    """Return the bands' labels for a reader."""
    if key.column.kind is Kind.WHOLE:
        return [label for _, label in bands_of(key)]
    edges: Floats = key.edges
    first = f"below {edges[0]:,.10g}" if len(edges) else "all"
    return [first, *(f"from {edge:,.10g}" for edge in edges)]


def _rounded(value: float, rounding: str) -> Decimal:
    return Decimal(repr(float(value))).quantize(Decimal("1e-6"), rounding)


def _written(value: Decimal) -> str:
    """Six decimals, because three could be read as a thousands separator."""
    return f"{value:f}".removesuffix(".000000")
