"""The risk-free curve after a move of its liquid rates, of its UFR or of its VA."""

from dataclasses import replace

import numpy as np

from ...core.faults import SettingError
from ...rules.rules import Rules
from ..interest_shocks import usual_extrapolation
from .curve import CurveError
from .risk_free import CurveQuotes, CurveSettings, RiskFree, risk_free, swap_quotes, zero_quotes

_NAME_AN_EXTRAPOLATION = "name one in curve.extrapolation"


def moved_curve(
    before: RiskFree, rates: float = 0.0, ufr: float = 0.0, va: float | None = None
) -> RiskFree:
    """Return the curve with `rates` and `ufr` added, and with the VA `va` if that is given.

    It is extrapolated again. A curve that was never extrapolated moves as a whole.
    """
    if va == 0:
        before, va = before.without_va(), None
    if not (rates or ufr or va):
        return before
    if (recipe := _recipe(before)) is None:
        if ufr or va:
            cause = (
                f"acts through the extrapolation, and the curve has none; {_NAME_AN_EXTRAPOLATION}"
            )
            raise SettingError("ufr" if ufr else "va", cause)
        return replace(before, curve=before.curve.shifted(rates), basic=before.basic.shifted(rates))
    quotes, settings = recipe
    assert before.ufr is not None
    if before.ufr + ufr < 0:
        raise SettingError("ufr", f"would make the UFR of {before.ufr:.2%} negative")
    changes: dict[str, float | None] = {"ufr": before.ufr + ufr}
    if va:
        changes |= {"va": va, "volatility_adjustment": True, "company_va": None}
    try:
        return risk_free(_shifted(quotes, rates), settings.model_copy(update=changes))
    except (CurveError, np.linalg.LinAlgError) as error:
        raise SettingError("rates" if rates else "ufr", f"leaves no curve: {error}") from None


def extrapolated_again(curve: RiskFree, rules: Rules) -> RiskFree:
    """Return a curve that was rolled forward, with its liquid part as long as it is today.

    Beyond that it takes its own extrapolation, or that of 2027 once the rules ask for it.
    """
    if not can_be_extrapolated(curve):
        return curve
    given = {"file": "-", "volatility_adjustment": bool(curve.va), "extrapolation": "smith-wilson"}
    has_llfr = curve.llfr is not None
    if has_llfr or rules.value("curve", "extrapolation") == "llfr":
        usual = usual_extrapolation(curve, Rules("2027"))
        given |= {
            "extrapolation": "llfr",
            "first_smoothing_point": usual.first_smoothing_point,
            "alpha": curve.alpha if has_llfr else usual.alpha,
            "llfr_start": curve.llfr_start if has_llfr else usual.llfr_start,
        }
    return risk_free(zero_quotes(curve), CurveSettings.model_validate(given))


def can_be_extrapolated(curve: RiskFree) -> bool:
    """Return whether the curve has a liquid part and a UFR, so that these can move apart."""
    return bool(curve.recipe or (curve.last_liquid_point and curve.ufr is not None))


def _recipe(curve: RiskFree) -> tuple[CurveQuotes, CurveSettings] | None:
    """Return the quotes and settings that give the curve. EIOPA's workbook states its own."""
    if curve.recipe or not can_be_extrapolated(curve):
        return curve.recipe
    day = curve.reference_date
    if day and day.year >= 2016 and Rules.value_on(day, "curve", "extrapolation") != "smith-wilson":
        cause = f"lacks what its extrapolation needs to be done again; {_NAME_AN_EXTRAPOLATION}"
        raise SettingError("", f"EIOPA's workbook of {day} {cause}")
    with_va = curve.va is not None
    settings = CurveSettings(file="-", extrapolation="smith-wilson", volatility_adjustment=with_va)
    return zero_quotes(curve), settings


def _shifted(quotes: CurveQuotes, rates: float) -> CurveQuotes:
    if not rates:
        return quotes
    origin = quotes.origin
    if quotes.swap_rates is not None:
        adjustment = origin.credit_risk_adjustment or 0.0
        return swap_quotes(quotes.maturities, quotes.swap_rates + rates, adjustment)
    return zero_quotes(replace(origin, basic=origin.basic.shifted(rates)))
