"""The example's scenario settings, with synthetic option quotes and a synthetic rate history."""

import numpy as np
import pandas as pd

from .part import VALUATION_DATE, Part

_SETTINGS = """
[scenarios]
model = "lmm"  # or "hull_white", or "cir"
variant = "taming"
count = 1000
seed = 1
swaptions = "swaptions.csv"
equity_options = "equity_options.csv"
property_volatility = 0.09
correlation = { rate_equity = 0.1, rate_property = 0.1, equity_property = 0.4 }
# inflation = { volatility = 0.008 }
# credit = { spreads = { 1 = 0.005, 2 = 0.008, 3 = 0.013 }, equity_correlation = -0.4 }
cir.history = { file = "short_rate.csv", shift = 0.03, drift = "swaptions" }  # for "cir" only
"""
_YEARS = (1, 2, 3, 5, 7, 10, 15, 20)
_MONTHS_OF_HISTORY, _SHIFT = 300, 0.03


def scenarios() -> Part:
    quotes = {"swaptions.csv": _swaptions(), "equity_options.csv": _equity_options()}
    return Part(_SETTINGS, quotes | {"short_rate.csv": _short_rate()})


def _equity_options() -> pd.DataFrame:
    """Return quotes that rise with the term, as they do in a calm market."""
    expiry = np.array(_YEARS)
    volatility = 0.205 - 0.045 * np.exp(-expiry / 10)
    return pd.DataFrame({"expiry": expiry, "volatility": volatility.round(4)})


def _swaptions() -> pd.DataFrame:
    """Shaped like the euro's in the mid-2020s: a hump at a few years, and lower when long."""
    expiry, tenor = (grid.ravel() for grid in np.meshgrid(_YEARS, _YEARS, indexing="ij"))
    fading = np.exp(-0.009 * expiry - 0.008 * tenor)
    volatility = 0.0080 * fading * (1 - 0.25 * np.exp(-expiry - tenor / 4))
    return pd.DataFrame({"expiry": expiry, "tenor": tenor, "volatility": volatility.round(6)})


def _short_rate() -> pd.DataFrame:
    """A shifted CIR path. It is drawn backwards from today's rate, as the process is reversible."""
    speed, mean, volatility, rates = 0.15, 0.05, 0.034, [0.025 + _SHIFT]
    random, decay = np.random.default_rng(0), np.exp(-speed / 12)
    scale = volatility**2 * (1 - decay) / (4 * speed)
    for _ in range(_MONTHS_OF_HISTORY - 1):
        degrees, centre = 4 * speed * mean / volatility**2, rates[-1] * decay / scale
        rates.append(scale * random.noncentral_chisquare(degrees, centre))
    dates = pd.date_range(end=VALUATION_DATE, periods=_MONTHS_OF_HISTORY, freq="ME")
    return pd.DataFrame({"date": dates, "rate": np.round(np.array(rates[::-1]) - _SHIFT, 5)})
