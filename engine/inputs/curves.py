"""Reads a curve file: EIOPA's workbook, or a table of zero-coupon or par swap rates."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..assets.positions import Positions
from ..core.arrays import Floats
from ..core.faults import SettingError
from ..core.schema import Column, Kind, Unit
from ..market.curves.curve import Curve, CurveError
from ..market.curves.risk_free import (
    CurveQuotes,
    CurveSettings,
    RiskFree,
    risk_free,
    swap_quotes,
    usual_llfr_start,
    zero_quotes,
)
from ..market.scenarios.paths import ScenarioRequirements
from ..valuation.portfolio import Portfolio
from .columns import check_table
from .dates import read_dates
from .eiopa import is_eiopa, read_eiopa
from .files import InputFile
from .implausible_market import flag_curve
from .plausibility import refusal_of_suspect
from .raw_table import RawTable
from .tables import read_table

ZERO_COLUMNS = (
    Column(
        "maturity", Kind.NUMBER, "Time to payment; or 10Y, 6M", Unit.YEARS, 0.001, 200, tenor=True
    ),
    Column(
        "rate", Kind.NUMBER, "Zero-coupon rate, annual effective", Unit.RATE, -0.1, 0.5, usual=0.12
    ),
)
SWAP_COLUMNS = (
    Column("maturity", Kind.WHOLE, "Length of the swap", Unit.YEARS, 1, 100, tenor=True),
    Column(
        "swap_rate", Kind.NUMBER, "Par rate, with annual coupons", Unit.RATE, -0.1, 0.5, usual=0.12
    ),
)


def _read(file: InputFile) -> RawTable:
    return read_table(file, ("maturity", "rate", "swap_rate", "date"), {"tenor": "maturity"})


def read_risk_free(file: InputFile, settings: CurveSettings, currency: str = "EUR") -> RiskFree:
    try:
        found = risk_free(_quotes(file, settings, currency), settings)
    except (CurveError, np.linalg.LinAlgError) as error:
        raise refusal_of_suspect(file, str(error)) from None
    if found.region is None:
        _flag_defaults(file, found, settings, currency)
    return found


def _flag_defaults(
    file: InputFile, found: RiskFree, settings: CurveSettings, currency: str
) -> None:
    """Note where a table is extrapolated by a default that EIOPA does not use for the currency."""
    searched = found.extrapolation == "smith-wilson" and settings.alpha is None
    if currency == "SEK" and searched and settings.convergence_point is None:
        file.flag(
            "convergence point assumed",
            f"It is taken as {found.convergence_point:g} years, but EIOPA takes 20 for the Swedish "
            "krona. Set curve.convergence_point.",
        )
    if currency == "EUR" and found.smoothing and settings.llfr_start is None:
        method = found.smoothing[1]
        if method.llfr_start > (usual := usual_llfr_start(method.first_smoothing_point)):
            file.flag(
                "start of the last liquid forward rate assumed",
                f"It is taken as {method.llfr_start:g} years, but the euro's liquid maturity "
                f"before the first smoothing point is {usual:g}. Set curve.llfr_start.",
            )


def read_zero_curve(file: InputFile) -> Curve:
    return Curve(*_rates(_read(file), ZERO_COLUMNS))


def _quotes(file: InputFile, settings: CurveSettings, currency: str) -> CurveQuotes:
    adjustment = settings.credit_risk_adjustment
    table = None if is_eiopa(file) else _read(file)
    if table and settings.region is not None:
        raise SettingError("region", f"applies to EIOPA's workbook, and {file.name} is a table")
    if table and "swap_rate" in table.cells:
        if adjustment is None:
            raise SettingError("credit_risk_adjustment", "is needed for swap rates, such as 0.001")
        return swap_quotes(*_rates(table, SWAP_COLUMNS), adjustment)
    if adjustment is not None:
        raise SettingError("credit_risk_adjustment", "applies to par swap rates only")
    if table:
        curve = Curve(*_rates(table, ZERO_COLUMNS))
        return zero_quotes(RiskFree(curve, curve, "a table of zero-coupon rates"))
    if settings.region is None and currency != "EUR":
        raise SettingError("region", f"is needed to pick a curve for {currency} from the workbook")
    region = "Euro" if settings.region is None else settings.region
    return zero_quotes(read_eiopa(file, region, with_va=settings.volatility_adjustment))


def _rates(raw: RawTable, columns: tuple[Column, Column]) -> tuple[Floats, Floats]:
    dated = [Column("date", Kind.TEXT, "", blank=0)] if "date" in raw.cells else []
    table, today = check_table(raw, [*columns, *dated]), raw.file.today
    if dated and today:
        days = read_dates(table, "date", today.year + 50)
        for day in np.unique(days[~np.isnat(days) & (days != np.datetime64(today))])[:1]:
            when = "an earlier" if day < np.datetime64(today) else "a later"
            raw.file.flag(f"curve of {when} day", f"It is dated {day}, and the close {today}.")
    if table.valid.any():
        table.flag_repeats(table["maturity"], "maturity", "the maturity")
    table.raise_if_faulty()
    order = np.argsort(table["maturity"])
    maturities, rates = table["maturity"][order].astype(float), table[columns[1].name][order]
    flag_curve(raw.file, maturities, rates, raw.rows[order])
    return maturities, rates


def beyond_the_curve(
    curve: Curve,
    portfolios: Mapping[str, Portfolio],
    assets: Positions | None,
    scenarios: ScenarioRequirements | None,
) -> Iterator[str]:
    """Yield the cause for each part of a close that runs longer than its curve."""
    needs = {f"portfolio {name}": each.horizon_years for name, each in portfolios.items()}
    if held := [each for each in (assets, *(p.linked_assets for p in portfolios.values())) if each]:
        needs["the longest bond"] = max(each.years_on_curve.max() for each in held)
    if scenarios and curve.reaches(max(needs.values())):
        needs = {"the last zero curve of the scenarios": scenarios.reach}
    for what, years in needs.items():
        if not curve.reaches(years):
            yield (
                f"ends at {curve.last_maturity:g} years, but {what} runs for {years:.2f}; give "
                "more maturities, or set curve.extrapolation and curve.ufr"
            )
