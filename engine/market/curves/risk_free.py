"""The close's curve: its settings, and how quotes become the curves with and without the VA."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from ...core.arrays import Floats
from ...core.faults import SettingError
from ...core.schema import FilePath, Settings, Share, Unit, setting
from ...core.values import Value
from ...rules.rules import Rules
from .bootstrap import bootstrap
from .company_va import CompanyVaSettings, notional_va
from .curve import Curve
from .llfr import LlfrExtrapolation
from .smith_wilson import LiquidInstruments, SmithWilson, convergence_point

Extrapolation = Literal["smith-wilson", "llfr"]

_USED_BY = {
    **dict.fromkeys(("ufr", "alpha", "va", "company_va"), ("smith-wilson", "llfr")),
    **dict.fromkeys(("first_smoothing_point", "llfr_start", "llfr_weights"), ("llfr",)),
    "convergence_point": ("smith-wilson",),
}
_OF_THE_VA = ("volatility_adjustment", "va", "company_va")


class CurveSettings(Settings):
    file: FilePath = setting("EIOPA's workbook, or a table of zero-coupon or par swap rates")
    region: str | None = setting(
        "Column of EIOPA's workbook; Euro for a close in EUR", default=None
    )
    volatility_adjustment: bool = setting("Use the curve with the VA", default=False)
    va: float | None = setting(
        "Size of the VA, where Lidstone extrapolates", Unit.RATE, default=None, ge=-0.01, le=0.03
    )
    company_va: CompanyVaSettings | None = setting(
        "In place of va: the VA of the 2027 rules, from the company's own assets and liabilities",
        default=None,
    )
    credit_risk_adjustment: float | None = setting(
        "Taken off par swap rates", Unit.RATE, default=None, ge=0, le=0.01
    )
    extrapolation: Extrapolation | None = setting(
        "Smith-Wilson, or the method in force from 30 January 2027", default=None
    )
    ufr: float | None = setting("Ultimate forward rate", Unit.RATE, default=None, ge=0, le=0.2)
    alpha: float | None = setting(
        "Speed of convergence; Smith-Wilson searches for it if it is not given",
        Unit.NUMBER,
        default=None,
        ge=0.01,
        le=2,
    )
    convergence_point: float | None = setting(
        "Where Smith-Wilson's search for alpha must reach the UFR; by default the workbook's, or "
        "the last liquid point + 40 and at least 60",
        Unit.YEARS,
        default=None,
        gt=0,
        le=200,
    )
    first_smoothing_point: int | None = setting(
        "Where the llfr extrapolation starts", Unit.YEARS, default=None, ge=1, le=100
    )
    llfr_start: float | None = setting(
        "The liquid maturity before the first smoothing point; by default the table's, or 15 for "
        "the euro in EIOPA's workbook",
        Unit.YEARS,
        default=None,
        ge=0,
        le=100,
    )
    llfr_weights: dict[Annotated[str, Field(pattern=r"^[1-9]\d{0,2}$")], Share] | None = setting(
        "Weight of each liquid maturity in the last liquid forward rate", Unit.RATE, default=None
    )


@dataclass(frozen=True, eq=False)
class RiskFree(Value):
    """`curve` both discounts and earns. `basic` is the same without the VA.

    `recipe` has the quotes and settings of a curve that was extrapolated here, so that a move of
    the rates can extrapolate it again.
    """

    curve: Curve
    basic: Curve
    source: str
    reference_date: date | None = None
    region: str | None = None
    currency: str | None = None
    extrapolation: str | None = None
    last_liquid_point: float | None = None
    convergence_point: float | None = None
    ufr: float | None = None
    alpha: float | None = None
    llfr: float | None = None
    llfr_start: float | None = None
    credit_risk_adjustment: float | None = None
    va: float | None = None
    smoothing: tuple[Curve, LlfrExtrapolation] | None = None  # the quotes, and how they went on
    recipe: "tuple[CurveQuotes, CurveSettings] | None" = None

    @property
    def pending_va(self) -> CompanyVaSettings | None:
        """The terms of the company's own VA, while the curve still has the notional one."""
        return self.recipe[1].company_va if self.recipe else None

    def without_va(self) -> "RiskFree":
        """Return the basic curve in both roles."""
        recipe = None
        if self.recipe:
            quotes, settings = self.recipe
            kept = {key: value for key, value in settings if key not in _OF_THE_VA}
            origin = replace(quotes.origin, va=None)
            recipe = replace(quotes, origin=origin), CurveSettings(**kept)
        return replace(self, curve=self.basic, va=None, recipe=recipe)


@dataclass(frozen=True, eq=False)
class CurveQuotes:
    """The liquid part of a curve, with its quoted `maturities` and the instruments behind it."""

    liquid: Curve
    maturities: Floats
    instruments: LiquidInstruments
    origin: RiskFree
    swap_rates: Floats | None = None  # as quoted, before the CRA


def zero_quotes(origin: RiskFree) -> CurveQuotes:
    """Return the basic curve's zero rates up to the last liquid point, as quotes."""
    liquid = origin.basic.up_to(origin.last_liquid_point or origin.basic.last_maturity)
    return CurveQuotes(liquid, liquid.maturities, LiquidInstruments.zero_coupon(liquid), origin)


def swap_quotes(maturities: Floats, rates: Floats, adjustment: float) -> CurveQuotes:
    """Return par swap rates, less the credit risk adjustment (CRA), as quotes."""
    liquid = bootstrap(maturities, rates - adjustment)
    origin = RiskFree(liquid, liquid, "par swap rates", credit_risk_adjustment=adjustment)
    swaps = LiquidInstruments.par_swaps(maturities, rates - adjustment)
    return CurveQuotes(liquid, maturities, swaps, origin, rates)


def risk_free(quotes: CurveQuotes, settings: CurveSettings) -> RiskFree:
    """Return the curve that the settings ask for, and refuse a setting that has no effect."""
    method = settings.extrapolation
    for key, methods in _USED_BY.items():
        if getattr(settings, key) is not None and method not in methods:
            raise SettingError(key, f"has no effect here; set extrapolation = '{methods[0]}'")
    for key in ("va", "company_va"):
        if getattr(settings, key) is not None and not settings.volatility_adjustment:
            raise SettingError(key, "has no effect unless volatility_adjustment = true")
    if settings.va is not None and settings.company_va:
        raise SettingError("va", "is computed from company_va, so give only one of them")

    origin = quotes.origin
    if method is None:
        if settings.volatility_adjustment and origin.region is None:
            raise SettingError(
                "volatility_adjustment",
                "a table has no VA of its own: name an extrapolation and give va, or give a table "
                "that includes the VA and leave this off",
            )
        return origin
    ufr = origin.ufr if settings.ufr is None else settings.ufr
    va = origin.va if settings.va is None else settings.va
    if settings.company_va:
        va = notional_va(settings.company_va)
    if ufr is None:
        raise SettingError("ufr", "is needed for the extrapolation, as a decimal such as 0.033")
    if settings.volatility_adjustment and va is None:
        raise SettingError("va", "is needed for the volatility adjustment, such as 0.0014")
    known = replace(origin, extrapolation=method, ufr=ufr, va=va, recipe=(quotes, settings))
    extrapolate = _smith_wilson if method == "smith-wilson" else _llfr
    return extrapolate(replace(quotes, origin=known), settings, ufr)


def _smith_wilson(quotes: CurveQuotes, settings: CurveSettings, ufr: float) -> RiskFree:
    origin, last = quotes.origin, quotes.liquid.last_maturity
    point = settings.convergence_point or origin.convergence_point or convergence_point(last)
    if settings.convergence_point and settings.alpha is not None:
        raise SettingError("convergence_point", "has no effect where alpha is given")
    if settings.convergence_point and point <= last:
        cause = f"counts from today, so it must lie beyond the last liquid point, {last:g} years"
        raise SettingError("convergence_point", cause)

    def extend(instruments: LiquidInstruments) -> tuple[Curve, float]:
        if settings.alpha is None:
            fit = SmithWilson.search(instruments, ufr, point)
        else:
            fit = SmithWilson.fit(instruments, ufr, settings.alpha)
        return fit.curve(), fit.alpha

    basic, alpha = curve, _ = extend(quotes.instruments)
    if origin.va:
        curve, alpha = extend(LiquidInstruments.zero_coupon(basic.up_to(last).shifted(origin.va)))
    return replace(
        origin,
        curve=curve,
        basic=basic,
        alpha=alpha,
        last_liquid_point=last,
        convergence_point=point,
    )


def _llfr(quotes: CurveQuotes, settings: CurveSettings, ufr: float) -> RiskFree:
    origin, last = quotes.origin, quotes.liquid.last_maturity
    point, alpha = settings.first_smoothing_point, settings.alpha
    if point is None or point > last:
        raise SettingError("first_smoothing_point", f"is needed, and at most {last:g} years")
    if alpha is None:
        raise SettingError("alpha", "is needed: 0.11, or 0.40 for the Swedish krona")
    if settings.llfr_weights is None and last > point:
        raise SettingError("llfr_weights", f"are needed: the quotes go on beyond {point} years")
    given = settings.llfr_weights or {str(point): 1.0}
    weights = {int(maturity): weight for maturity, weight in given.items()}
    if not all(point <= maturity <= last for maturity in weights):
        raise SettingError("llfr_weights", f"maturities must lie from {point} to {last:g} years")
    if abs(sum(weights.values()) - 1) > 1e-9:
        raise SettingError("llfr_weights", f"add up to {sum(weights.values()):g}, not to 1")
    start = _llfr_start(quotes, point) if settings.llfr_start is None else settings.llfr_start
    if start >= point:
        raise SettingError("llfr_start", f"must lie before the first smoothing point, {point}")
    method = LlfrExtrapolation(point, start, weights, ufr, alpha)
    return replace(
        origin,
        curve=method.curve(quotes.liquid, origin.va or 0.0),
        basic=method.curve(quotes.liquid),
        alpha=alpha,
        llfr=method.llfr(quotes.liquid),
        llfr_start=start,
        smoothing=(quotes.liquid, method),
        last_liquid_point=point,
        convergence_point=None,
    )


def _llfr_start(quotes: CurveQuotes, point: int) -> float:
    """Return the liquid maturity before the first smoothing point, in years (Art. 46(1c))."""
    if quotes.origin.currency == "EUR":  # EIOPA's workbook lists every year, liquid or not
        return usual_llfr_start(point)
    return float(quotes.maturities[quotes.maturities < point].max(initial=0))


def usual_llfr_start(point: int) -> float:
    """Return the euro's liquid maturity before its first smoothing point, else the year before."""
    euro = Rules("2027").value("market", "interest")["usual_extrapolation"]
    return float(euro["llfr_start"] if point == euro["first_smoothing_point"] else point - 1)
