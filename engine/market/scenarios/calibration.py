"""Calibrates the ESG: rates to swaptions or to a history, and equity to its options."""

from pydantic import Field

from ...core.controls import Record
from ..curves.curve import Curve
from .equity_options import fit_equity_volatilities
from .esg import Esg
from .models.cir import Cir, with_market_drift
from .models.cir_estimation import CirEstimate, estimate
from .models.hull_white import HullWhite, fit_hull_white
from .models.lmm import Lmm
from .models.lmm_calibration import fit_lmm

_DECIMALS = 10


class Calibration(Record):
    """The calibrated interest rate model. `estimate` is what a rate history gave.

    `equity_volatilities` are by year, if they were fitted to options. The last one goes on.
    """

    model: HullWhite | Cir | Lmm = Field(discriminator="name")
    fitted_to_swaptions: bool
    estimate: CirEstimate | None = None
    equity_volatilities: list[float] | None = None


def calibrate(esg: Esg, curve: Curve) -> Calibration | None:
    """Return the ESG's calibration on this curve, or None if its scenarios are imported."""
    rates, settings = _of_rates(esg, curve), esg.settings
    if rates is None or esg.equity_quotes is None or settings.equity_volatility is not None:
        return rates
    correlation = settings.correlation.rate_equity
    fitted = fit_equity_volatilities(esg.equity_quotes, rates.model, curve, correlation)
    return rates.model_copy(update={"equity_volatilities": fitted})


def _of_rates(esg: Esg, curve: Curve) -> Calibration | None:
    settings, quotes, fitted = esg.settings, esg.quotes, esg.settings.needs_quotes
    # The searches turn a curve's last bit into the seventh digit of a parameter. Without that bit,
    # a curve that was moved in memory is fitted exactly as the same one from a file.
    curve = Curve(curve.maturities, curve.rates.round(_DECIMALS))
    if settings.model == "hull_white":
        model = fit_hull_white(settings.hull_white, curve, quotes)
        return Calibration(model=model, fitted_to_swaptions=fitted)
    if settings.model == "lmm":
        lmm = fit_lmm(settings.lmm, settings.variant, curve, quotes)
        return Calibration(model=lmm, fitted_to_swaptions=fitted)
    if settings.model is None:
        return None
    if settings.cir.parameters:
        return Calibration(model=Cir(**dict(settings.cir.parameters)), fitted_to_swaptions=False)
    assert esg.history is not None
    found = estimate(esg.history)
    speed, mean, volatility = found.maximum_likelihood
    today = esg.history.levels[-1]
    cir = Cir(mean_reversion=speed, long_run_mean=mean, volatility=volatility, start=today)
    if fitted and quotes:
        cir = with_market_drift(cir, curve, quotes)
    return Calibration(model=cir, fitted_to_swaptions=fitted, estimate=found)
