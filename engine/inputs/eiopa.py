"""Reads EIOPA's monthly Term_Structures workbook, as published.

The shocked sheets hold formulas whose stored results are stale in some months, so they are
never read.
"""

import re
from datetime import date
from typing import Any

import numpy as np

from ..core.faults import Fault, InputError, SettingError, alike, suggest
from ..market.curves.curve import LONGEST_MATURITY, WHOLE_YEARS, Curve
from ..market.curves.risk_free import RiskFree
from .files import InputFile
from .formats.workbook import Workbook, is_workbook
from .implausible_market import flag_curve

_NO_VA, _WITH_VA = "RFR_spot_no_VA", "RFR_spot_with_VA"
_NAMES, _IDENTIFIERS, _FIRST_RATE = 1, 2, 10
_LABELS = 1
_LARGEST_PARAMETER = 10_000

# By the prefix of a curve's identifier. Every other prefix is a member of the euro area.
_CURRENCIES = {
    "AU": "AUD", "BR": "BRL", "CA": "CAD", "CH": "CHF", "CL": "CLP", "CN": "CNY", "CO": "COP",
    "CZ": "CZK", "DK": "DKK", "GB": "GBP", "HK": "HKD", "HU": "HUF", "IN": "INR", "IS": "ISK",
    "JP": "JPY", "KR": "KRW", "LI": "CHF", "MX": "MXN", "MY": "MYR", "NO": "NOK", "NZ": "NZD",
    "PL": "PLN", "RO": "RON", "RU": "RUB", "SE": "SEK", "SG": "SGD", "TH": "THB", "TR": "TRY",
    "TW": "TWD", "UK": "GBP", "US": "USD", "ZA": "ZAR",
}  # fmt: skip
_BEFORE_THE_EURO = {"HR": (2023, "HRK"), "BG": (2026, "BGN")}


def is_eiopa(file: InputFile) -> bool:
    return is_workbook(file) and file.layout.sheet is None and _NO_VA in Workbook(file).names


class _Column:
    """One region on one sheet."""

    def __init__(self, file: InputFile, sheet: str, region: str) -> None:
        self._file, self._sheet = file, sheet
        if sheet not in (workbook := Workbook(file)).names:
            raise file.refuse(f"has no sheet {sheet}, so it is not EIOPA's Term_Structures")
        cells = workbook.cells(sheet)
        if len(cells) < _FIRST_RATE + LONGEST_MATURITY or len(cells[0]) < 3:
            raise file.refuse(f"sheet {sheet} does not hold {LONGEST_MATURITY} maturities")
        names = [str(name).strip() for name in cells[_NAMES]]
        folded = [name.casefold() for name in names]
        if not region.strip() or region.strip().casefold() not in folded[2:]:
            hint = suggest(region, filter(None, names[2:]))
            raise SettingError("region", f"{file.name} has no curve for '{region}'; {hint}")
        position = folded.index(region.strip().casefold(), 2)
        self.name = names[position]
        self._labels: list[Any] = [row[_LABELS] for row in cells]
        self._cells: list[Any] = [row[position] for row in cells]

    def _fault(self, cause: str, index: int) -> Fault:
        return Fault(self._file.name, f"sheet {self._sheet}: {cause}", index + 1, column=self.name)

    def parameter(self, label: str, scale: float = 1) -> float | None:
        cell = dict(zip(self._labels[:_FIRST_RATE], self._cells, strict=False)).get(label)
        if not isinstance(cell, int | float):
            return None
        if not abs(cell) < _LARGEST_PARAMETER:
            raise InputError(self._fault(f"'{cell}' is no {label}", self._labels.index(label)))
        return round(cell * scale, 12)

    def origin(self) -> tuple[date, str]:
        """The reference date and the currency."""
        identifier = str(self._cells[_IDENTIFIERS])
        if not (found := _origin(identifier)):
            raise InputError(self._fault(f"no date in '{identifier}'", _IDENTIFIERS))
        return found

    def curve(self) -> Curve:
        faults = []
        for index, maturity in enumerate(WHOLE_YEARS, start=_FIRST_RATE):
            rate = self._cells[index]
            if self._labels[index] != maturity:
                faults.append(self._fault(f"this row should be maturity {maturity:g}", index))
            elif type(rate) not in (int, float) or not -0.1 <= rate <= 1:
                faults.append(self._fault(f"'{rate}' is not a rate", index))
        if faults:
            raise InputError(*alike(faults))
        rates = np.array(self._cells[_FIRST_RATE : _FIRST_RATE + LONGEST_MATURITY], dtype=float)
        flag_curve(self._file, WHOLE_YEARS, rates, _FIRST_RATE + WHOLE_YEARS.astype(np.int64))
        return Curve(WHOLE_YEARS, rates)


def regions_by_currency(file: InputFile) -> dict[str, str]:
    """Returns the name of the workbook's column for each currency that it has a curve for."""
    cells, regions = Workbook(file).cells(_NO_VA), dict[str, str]()
    for name, identifier in zip(cells[_NAMES], cells[_IDENTIFIERS], strict=True):
        found = _origin(str(identifier))
        # Liechtenstein comes before Switzerland, whose currency it uses.
        if found and (found[1] not in regions or str(identifier).startswith("CH_")):
            regions[found[1]] = str(name).strip()
    return regions


def _origin(identifier: str) -> tuple[date, str] | None:
    """Returns the reference date and the currency that a curve's identifier stands for."""
    parts = re.match(r"([A-Z]+)_(\d+)_(\d+)_(\d{4})_", identifier)
    try:
        prefix, day, month, year = parts.groups() if parts else ("",) * 4
        dated = date(int(year), int(month), int(day))
    except ValueError:
        return None
    joined, former = _BEFORE_THE_EURO.get(prefix, (0, ""))
    return dated, former if dated.year < joined else _CURRENCIES.get(prefix, "EUR")


def read_eiopa(file: InputFile, region: str, *, with_va: bool) -> RiskFree:
    file.refuse_layout("EIOPA's workbook")
    basic = _Column(file, _NO_VA, region)
    used = _Column(file, _WITH_VA, region) if with_va else basic
    dated, currency = used.origin()
    last_liquid, convergence = used.parameter("LLP"), used.parameter("Convergence")
    file.reading = (
        f"EIOPA's workbook of {dated}, {used.name}, {'with' if with_va else 'without'} VA"
    )
    return RiskFree(
        curve=used.curve(),
        basic=basic.curve(),
        source="EIOPA's workbook",
        reference_date=dated,
        region=used.name,
        currency=currency,
        last_liquid_point=last_liquid,
        convergence_point=last_liquid + convergence if last_liquid and convergence else None,
        ufr=used.parameter("UFR", 1e-2),
        alpha=used.parameter("alpha"),
        credit_risk_adjustment=used.parameter("CRA", 1e-4),
        va=(used.parameter("VA", 1e-4) or 0.0) if with_va else None,
    )
