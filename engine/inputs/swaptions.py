"""Reads swaption quotes: a table, or a market data file of the Open Source Risk Engine (ORE)."""

import re
from contextlib import suppress
from datetime import date

import numpy as np

from ..core.arrays import Floats
from ..core.faults import Fault, InputError, alike
from ..core.schema import Column, Kind, Unit
from ..market.scenarios.swaptions import SwaptionQuotes
from .columns import check_table
from .files import InputFile
from .implausible_market import flag_swaptions
from .tables import read_table
from .tenors import tenor_years

_VOLATILITY = Column(
    "volatility", Kind.NUMBER, "At-the-money normal volatility; 70 bp is 0.007", Unit.RATE, 0, 0.04
)
SWAPTION_COLUMNS = (
    Column(
        "expiry", Kind.NUMBER, "Time to the option's expiry", Unit.YEARS, 0.001, 100, tenor=True
    ),
    Column("tenor", Kind.NUMBER, "Length of the swap", Unit.YEARS, 0.001, 100, tenor=True),
    _VOLATILITY,
)

_ORE_KEY = "SWAPTION/RATE_NVOL/"
_ORE_PERIODS = re.compile(r"/(\w+)/(\w+)/ATM$")


def read_swaptions(file: InputFile, currency: str, reach: int) -> SwaptionQuotes:
    """Returns the quotes of whole years, on swaps that end within `reach` years.

    The file's reading counts the others.
    """
    day = None
    if _ORE_KEY.encode() in file.data.replace(b"\0", b""):
        read, day = _read_ore(file, currency)
    else:
        read = _read_table(file)
    read = read[np.lexsort((read[:, 1], read[:, 0]))]
    expiry, tenor, volatility, rows = read.T
    usable = (expiry % 1 == 0) & (tenor % 1 == 0) & (expiry + tenor <= reach)
    if not usable.any():
        raise file.refuse(f"has no quote of whole years whose swap ends within {reach} years")
    flag_swaptions(file, read[usable, :3], rows[usable].astype(np.int64))
    quotes = SwaptionQuotes(expiry.astype(int), tenor.astype(int), volatility, 0, day).take(usable)
    if quotes.unused:
        file.reading += f"; {quotes.unused} quotes not used (broken years, or beyond the curve)"
    return quotes


def _read_table(file: InputFile) -> Floats:
    """Return each quote's expiry, tenor, volatility and row."""
    names = [column.name for column in SWAPTION_COLUMNS]
    table = check_table(read_table(file, names), SWAPTION_COLUMNS)
    if table.valid.any():
        table.flag_repeats(1e6 * table["expiry"] + table["tenor"], "tenor", "the expiry and tenor")
    table.raise_if_faulty()
    return np.column_stack([*(table[name] for name in names), table.raw.rows])


def _read_ore(file: InputFile, currency: str) -> tuple[Floats, date]:
    file.refuse_layout("ORE's market data")
    text, encoding = file.utf8()
    file.reading = f"ORE market data in {encoding}; only {_ORE_KEY}{currency}/…/ATM is read"
    unread, repeated, days = [], [], set()
    quotes: dict[tuple[float, float], tuple[float, int]] = {}
    for row, line in enumerate(text.decode().splitlines(), start=1):
        cells = re.split(r"[\s,;]+", line.replace('"', "").strip(" \t,;"))
        key = next((cell for cell in cells if cell.startswith(f"{_ORE_KEY}{currency}/")), "")
        if cells[0].startswith("#") or not key.endswith("/ATM"):
            continue
        if not (quote := _ore_quote(cells)):
            cause = f"is not a date, a key and a volatility from 0 to {_VOLATILITY.high}"
            unread.append(Fault(file.name, f"{line[:80]!r} {cause}", row))
            continue
        day, periods, volatility = quote
        if periods in quotes:
            repeated.append(Fault(file.name, f"repeats the expiry and tenor of {key}", row))
        quotes[periods] = volatility, row
        days.add(day)
    if unread or repeated:
        raise InputError(*alike(unread), *alike(repeated))
    if len(days) != 1:
        raise file.refuse(f"needs {currency} quotes of one day, and has them of {len(days)} days")
    return np.array([(*periods, *quote) for periods, quote in quotes.items()]), days.pop()


def _ore_quote(cells: list[str]) -> tuple[date, tuple[float, float], float] | None:
    with suppress(ValueError):
        day, key, value = cells
        if (found := _ORE_PERIODS.search(key)) and 0 <= float(value) <= _VOLATILITY.high:
            expiry, tenor = map(tenor_years, found.groups())
            if expiry and tenor:
                return date.fromisoformat(day), (expiry, tenor), float(value)
    return None
