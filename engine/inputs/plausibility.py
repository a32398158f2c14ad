"""What is allowed, but more often a slip than true. Each is flagged as a finding."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..basis.mortality import Mortality, MortalityTable
from ..core.arrays import Bools, Floats, Ints
from ..core.controls import Finding
from ..core.faults import InputError, SettingError
from ..core.pointers import leaves
from ..core.schema import Column, Unit
from .files import InputFile
from .spikes import lone_values

STALE_DAYS = 45

_SAMPLE, _FEWEST_AMOUNTS, _OUTLYING = 20_000, 10, 100
_LEAST_HIGHEST_RATE = 0.0006
_USUAL_SETTINGS = {
    **dict.fromkeys(("lapse", "surrender", "transfer", "paid_up"), 0.4),
    **dict.fromkeys(("inflation", "expense_loading", "tax_loading", "investment_margin"), 0.1),
    **dict.fromkeys(("declared_rate", "ufr", "investment_expenses", "on_fund"), 0.1),
}
# Commission, fees and penalties may well fall due in a single year.
_SMOOTH_SETTINGS = ("lapse", "surrender", "transfer", "paid_up", "mortality_factor", "maintenance")
_LONE_FACTOR = 6  # a misplaced decimal point is a factor of 10, less the series' own slope
_PERCENT = "Rates are decimals: if 0.25% is meant, that is 0.0025."
_MOST_LISTED = 3
_SWAPPED = 5  # a savings premium can be a few times the cover


def listed(count: int, describe: Callable[[int], str]) -> str:
    """Return the first few of `count` items in words, and how many follow."""
    first = "; ".join(map(describe, range(min(count, _MOST_LISTED))))
    return f"{first}; and {count - _MOST_LISTED:,} more" if count > _MOST_LISTED else first


def flag_rows(
    file: InputFile,
    subject: str,
    rows: Ints,
    implausible: Bools,
    content: Callable[[int], str],
    advice: str = "",
) -> None:
    """Note one finding for the `implausible` rows, if any. `content` gets the position of one."""
    places = np.flatnonzero(implausible)
    if len(places):
        places = places[np.argsort(rows[places], kind="stable")]
        text = listed(len(places), lambda n: f"row {rows[places[n]]} has {content(places[n])}")
        file.flag(subject, f"R{text[1:]}. {advice}".strip())
        file.suspects[subject] = int(rows[places[0]]), content(places[0])


@contextmanager
def blaming(file: InputFile | None, *keys: str) -> Iterator[None]:
    """Turn an error of these settings into a fault of the file's implausible row, if it has one."""
    try:
        yield
    except SettingError as error:
        if file is None or not file.suspects or error.key not in keys:
            raise
        raise refusal_of_suspect(file, "nothing can be built on it") from None


def refusal_of_suspect(file: InputFile, cause: str) -> InputError:
    """Return the file's refusal, at its first implausible row if it has one."""
    for subject, (row, content) in file.suspects.items():
        return file.refuse(f"{subject} ({content}), and {cause}", row)
    return file.refuse(cause)


def flag_swapped(
    file: InputFile, column: Column, amounts: Mapping[str, Floats], rows: Ints
) -> None:
    """Note the rows in which an amount is far above the one that it is usually below."""
    other = column.usually_below
    if other is None or other not in amounts:
        return
    small, large = amounts[column.name], amounts[other]
    flag_rows(
        file,
        f"{column.name} and {other} may be swapped",
        rows,
        (large > 0) & (small > _SWAPPED * large),
        lambda i: f"{column.name} {small[i]:,.2f} and {other} {large[i]:,.2f}",
    )


def flag_column(file: InputFile, column: Column, values: Floats, rows: Ints) -> None:
    some = np.abs(values[:: len(values) // _SAMPLE + 1])
    some = some[some > 0]
    if column.usual and len(some) and (median := np.median(some)) > column.usual:
        file.flag(f"{column.name} may be in percent", f"Its median is {median:.1%}. {_PERCENT}")
    if column.unit is Unit.AMOUNT and len(some) >= _FEWEST_AMOUNTS:
        # Low enough that a few slips do not hide each other, in a short file too.
        usual = np.quantile(some, 0.99 if len(some) >= 1_000 else 0.9, method="lower")
        if len(far := rows[np.abs(values) > _OUTLYING * usual]):
            listed = ", ".join(map(str, far[:5]))
            if len(far) > 5:
                listed += f" and {len(far) - 5:,} more"
            file.flag(
                f"outlying {column.name}",
                f"It is over {_OUTLYING} times the usual large amount, {usual:,.0f}, in row "
                f"{listed}.",
            )


def flag_small_rates(file: InputFile, rates: Floats) -> None:
    if len(np.unique(rates)) > 3 and np.abs(rates).max() < _LEAST_HIGHEST_RATE:
        file.flag("rates are implausibly small", "Were they divided by 100 once too often?")


def flag_mortality(file: InputFile, tables: Mortality) -> None:
    """Adds a finding if the level of mortality, or its order between the sexes, is implausible."""

    def q(table: MortalityTable, ages: list[int]) -> Floats:
        years = table.birth_years
        return table.q(ages, birth_year=years[len(years) // 2] if years else 0)

    men, women = (q(table, [50, 60, 70]) for table in tables)
    if (1.1 * men < women).all():
        text = "At ages 50, 60 and 70, women's mortality is over 10% above men's."
        file.flag("the sexes may be swapped", text)
    for table in tables:
        young, old = q(table, [30, 60])
        if young > 0.05:
            text = f"The rate at age 30 is {young:.1%}. Is {table.source} per mille, or in percent?"
            file.flag("mortality is implausibly high", text)
        if 0 < old < 2e-4:
            text = f"The rate at age 60 is {old:.2g}. Was {table.source} divided once too often?"
            file.flag("mortality is implausibly low", text)


def slips(setting: str, series: Floats) -> Bools:
    """Returns which values of an assumption by year or age look like a misplaced decimal point."""
    return lone_values(series, _LONE_FACTOR) & (setting in _SMOOTH_SETTINGS)


def flag_settings(document: Mapping[str, Any]) -> Iterator[Finding]:
    for key, value in leaves(document):
        last = value[-1] if isinstance(value, list) and value else value
        if isinstance(last, int | float) and last > _USUAL_SETTINGS.get(key[-1], np.inf):
            subject = f"{'.'.join(key)} may be in percent"
            yield Finding(subject=subject, text=f"It is {last:.0%}. {_PERCENT}")
        if isinstance(value, list) and all(isinstance(each, int | float) for each in value):
            for place in np.flatnonzero(slips(key[-1], np.array(value, dtype=float))):
                before, own, after = value[place - 1 : place + 2]
                yield Finding(
                    subject=f"{'.'.join(key)}: a rate is far from its neighbours",
                    text=f"Policy year {place + 1} has {own:g}, between {before:g} and {after:g}.",
                )
