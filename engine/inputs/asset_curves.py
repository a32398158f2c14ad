"""Reads the curves that only assets need: those of foreign currencies, and inflation."""

from collections.abc import Iterable

from ..assets.columns import AssetSettings
from ..assets.positions import Positions
from ..core.faults import SettingError
from ..market.curves.curve import LONGEST_MATURITY, USUAL_INFLATION, Curve
from ..market.curves.risk_free import RiskFree
from .curves import read_zero_curve
from .eiopa import is_eiopa, read_eiopa, regions_by_currency
from .files import Files, InputFile


def read_foreign_curves(
    files: Files, settings: AssetSettings, own: InputFile, held: Iterable[Positions]
) -> dict[str, RiskFree]:
    """Returns a curve for each foreign currency whose rates matter, if there is one.

    `own` is the file of the close's curve, which has the others too if it is EIOPA's workbook.
    """
    years: dict[str, float] = {}
    for positions in held:
        moved = positions.take(positions.follow_rates & (positions["currency"] != ""))
        for code in set(moved["currency"]):
            last = moved.years_on_curve[moved["currency"] == code].max()
            years[code] = max(years.get(code, 0), last)
    if files.currency in settings.curves:
        raise SettingError(f"curves.{files.currency}", "is the close's own currency; see [curve]")
    curves = {}
    for code, name in settings.curves.items():
        curve = read_zero_curve(file := files.read(name))
        if not curve.reaches(years.get(code, 0)):
            cause = (
                f"ends at {curve.last_maturity:g} years, but a position runs for {years[code]:.2f}"
            )
            raise file.refuse(cause)
        if code in years:
            curves[code] = RiskFree(curve, curve, "a table of zero-coupon rates", currency=code)
    if (lacking := years.keys() - curves.keys()) and is_eiopa(own):
        reading, regions = own.reading, regions_by_currency(own)
        found = sorted(lacking & regions.keys())
        curves |= {code: read_eiopa(own, regions[code], with_va=False) for code in found}
        own.reading = "; ".join([reading, *(f"{regions[code]} for {code}" for code in found)])
    return dict(sorted(curves.items()))


def read_inflation(files: Files, settings: AssetSettings) -> Curve:
    """Return the mean yearly rise of prices by maturity. A table's last yearly rise goes on."""
    if isinstance(settings.inflation, str):
        return read_zero_curve(files.read(settings.inflation)).extended(LONGEST_MATURITY)
    return USUAL_INFLATION if settings.inflation is None else Curve.flat(settings.inflation)
