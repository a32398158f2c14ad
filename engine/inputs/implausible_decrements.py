"""Rows of mortality tables, trends and lapse histories that are more often a slip than true."""

from collections.abc import Iterator

import numpy as np

from ..basis.mortality import MortalityTable
from ..core.arrays import Bools, Floats, Ints
from .checked_table import CheckedTable
from .files import InputFile
from .plausibility import flag_rows, listed
from .spikes import rate_spikes, ratio_spikes

# A misplaced decimal point is a factor of 10. Crude rates of a few deaths vary by 2 or 3.
_FACTOR, _NOISE = 4, 5e-5
_INFANT_AGES, _HIGHEST_INFANT_RATE = 2, 0.4
_OLDEST_CHECKED = 120  # publishers pad their tables beyond
_TREND_GAP, _LOWEST_MEDIAN_TREND = 0.02, -0.002
_LAPSE_FACTOR, _LAPSE_NOISE = 5, 0.003


def _spikes_by_age(rates: Floats, ages: Ints) -> tuple[Bools, Floats]:
    """Return the spikes and the level, leaving out empty cells, infancy and a closing q of 1."""
    far, level = np.zeros(len(rates), dtype=bool), rates.copy()
    closing = np.logical_and.accumulate(((rates == 1) | np.isnan(rates))[::-1])[::-1]
    infant = (ages < _INFANT_AGES) & (rates < _HIGHEST_INFANT_RATE)
    counted = ~np.isnan(rates) & ~closing & ~infant & (ages <= _OLDEST_CHECKED)
    far[counted], level[counted] = ratio_spikes(rates[counted], _FACTOR, _NOISE)
    return far, level


def _series(table: CheckedTable) -> Iterator[Ints]:
    """Yield the positions of each sex's and generation's rows, in the order of age."""
    key = 2 * table.values.get("birth_year", 0 * table["age"]) + table.values.get("sex", 0)
    order = np.lexsort((table["age"], key))
    yield from np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


def flag_by_age(table: CheckedTable, name: str, rates: Floats) -> None:
    """Note spikes in probabilities or intensities, which come from the column `name`."""
    far, level = np.zeros(len(rates), dtype=bool), rates.copy()
    for each in _series(table):
        far[each], level[each] = _spikes_by_age(rates[each], table["age"][each])
    _flag_ages(table, name, rates, far, level)


def flag_trend(table: CheckedTable, name: str) -> None:
    """Note spikes and a wrong sign in the yearly improvement of mortality."""
    trend = table[name]
    far, level = np.zeros(len(trend), dtype=bool), trend.copy()
    for each in _series(table):
        far[each], level[each] = rate_spikes(trend[each], _TREND_GAP)
    _flag_ages(table, name, trend, far, level)
    if np.median(trend) < _LOWEST_MEDIAN_TREND:
        flag_rows(
            table.raw.file,
            f"{name} may have the wrong sign",
            table.raw.rows,
            trend < 0,
            lambda i: f"{trend[i]:.2%}",
            "Mortality that falls has a trend above 0.",
        )


def _flag_ages(table: CheckedTable, name: str, values: Floats, far: Bools, level: Floats) -> None:
    flag_rows(
        table.raw.file,
        f"a rate under {name} is far from its neighbours",
        table.raw.rows,
        far,
        lambda i: f"{values[i]:.4g} at age {table['age'][i]}, beside about {level[i]:.2g}",
    )


def flag_xtbml(file: InputFile, table: MortalityTable) -> None:
    """Note spikes by age, since the format has no rows."""
    ages, found = np.arange(table.first_age, table.last_age + 1), []
    for year, rates in enumerate(table.rates[0].T):
        far, level = _spikes_by_age(rates, ages)
        when = f" in policy year {year + 1}" if year < table.select_years else ""
        found += [
            f"{rates[i]:.4g} at age {ages[i]}{when}, beside about {level[i]:.2g}"
            for i in np.flatnonzero(far)
        ]
    if found:
        text = f"It has {listed(len(found), found.__getitem__)}."
        file.flag("a rate is far from its neighbours", text)


def flag_lapses(file: InputFile, rates: Floats, company: Ints, rows: Ints) -> None:
    """Note spikes in each company's rates, which are in the order of their periods."""
    far, level = np.zeros(len(rates), dtype=bool), rates.copy()
    for each in np.unique(company):
        own = (company == each) & (rates > 0)  # a rate of 0 has a finding of its own
        far[own], level[own] = ratio_spikes(rates[own], _LAPSE_FACTOR, _LAPSE_NOISE)
    flag_rows(
        file,
        "a lapse rate is far from its neighbours",
        rows,
        far,
        lambda i: f"{rates[i]:.2%}, beside about {level[i]:.1%}",
    )
