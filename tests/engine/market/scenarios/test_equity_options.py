from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from lidstone.engine.core.faults import InputError
from lidstone.engine.inputs.equity_options import read_equity_options
from lidstone.engine.inputs.files import InputFile
from lidstone.engine.market.scenarios.calibration import calibrate
from lidstone.engine.market.scenarios.equity_options import EquityQuotes
from lidstone.engine.market.scenarios.validation import validated_scenarios
from tests.engine.market.scenarios.markets import EURO_2026, MODELS, generator

QUOTES = EquityQuotes(np.array([1, 3, 10, 20]), np.array([0.15, 0.17, 0.2, 0.22]))


def fitted(model, quotes=QUOTES, **settings):
    made = generator(model, years=21, terms=1, **settings)
    esg = replace(made.esg, equity_quotes=quotes)
    return replace(made, esg=esg, calibration=calibrate(esg.for_calibration(), EURO_2026))


def validated(made):
    notes = validated_scenarios(made, date(2026, 6, 30))[1]
    (control,) = (each for each in notes.controls if "equity options" in each.name)
    return notes.result.equity_options, control.passed


def test_with_certain_rates_the_fit_gives_the_forward_volatilities():
    still = {"model": "hull_white", "hull_white": {"mean_reversion": 0.03, "volatility": 0}}
    years = np.diff(QUOTES.expiry, prepend=0)
    forward = np.sqrt(np.diff(QUOTES.volatility**2 * QUOTES.expiry, prepend=0) / years)
    expected = [*np.repeat(forward, years), forward[-1]]
    assert fitted(still).equity_volatilities == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("correlation", [-0.4, 0.4])
def test_under_hull_white_the_fit_meets_the_closed_form(correlation):
    made = fitted(MODELS["hull_white"], correlation={"rate_equity": correlation})
    a, eta = 0.03, 0.008
    for expiry, quoted in zip(QUOTES.expiry, QUOTES.volatility, strict=True):
        own, later = made.equity_volatilities[:expiry], np.arange(expiry)[::-1]
        of_rates = eta * np.sqrt((1 - np.exp(-2 * a)) / (2 * a)) * (1 - np.exp(-a * later)) / a
        variance = (own**2 + 2 * correlation * own * of_rates + of_rates**2).sum()
        assert np.sqrt(variance / expiry) == pytest.approx(quoted, abs=5e-4)  # the fit's noise


@pytest.mark.parametrize("model", ["cir", "taming"])
def test_other_models_reprice_the_quotes(model):
    options, passed = validated(fitted(MODELS[model], count=5120, correlation={"rate_equity": 0.3}))
    assert passed
    for each in options:
        assert abs(each.simulated - each.quoted) < 4 * each.standard_error < 0.01


def test_a_given_volatility_is_only_checked():
    made = fitted(MODELS["hull_white"], equity_volatility=0.12)
    assert (set(made.equity_volatilities), validated(made)[1]) == ({0.12}, False)


def test_quotes_whose_variance_falls_fail_the_control():
    made = fitted(MODELS["hull_white"], EquityQuotes(np.array([1, 2]), np.array([0.4, 0.2])))
    assert (made.equity_volatilities[1], validated(made)[1]) == (0, False)


def test_quotes_are_read_as_users_write_them():
    file = InputFile("q.csv", b"Expiry;Volatility\n10Y;0,2\n6M;0,14\n1Y;0,15\n")
    quotes = read_equity_options(file, 50)
    assert (quotes.expiry.tolist(), quotes.volatility.tolist()) == ([1, 10], [0.15, 0.2])
    assert "1 quotes not used" in file.reading
    for rows, cause in (("1,18", "volatility"), ("1,0.2\n1,0.3", "expiry"), ("60,0.2", "no quote")):
        with pytest.raises(InputError, match=cause):
            read_equity_options(InputFile("q.csv", f"expiry,volatility\n{rows}\n".encode()), 50)
