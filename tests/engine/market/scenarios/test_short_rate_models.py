import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.market.scenarios.draws import draw
from lidstone.engine.market.scenarios.models.cir import Cir, with_market_drift
from lidstone.engine.market.scenarios.models.hull_white import HullWhite, fit_hull_white
from lidstone.engine.market.scenarios.settings import HullWhiteSettings
from lidstone.engine.market.scenarios.swaptions import Swaps, SwaptionQuotes, simulated_volatilities
from tests.engine.market.scenarios.markets import CIR, EURO_2026, MODELS, euro_2020, generator

GRID = np.array([(expiry, tenor) for expiry in (1, 5, 10, 20) for tenor in (1, 5, 20)]).T


def quantlib_curve(curve):
    today = ql.Date(1, 1, 2026)
    years = np.arange(101)
    dates = [today + 365 * int(year) for year in years]
    discount = ql.DiscountCurve(dates, curve.discount(years).tolist(), ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(discount)


@pytest.mark.parametrize(("expiry", "term"), [(1, 1), (5, 10), (20, 30), (40, 2)])
@pytest.mark.parametrize("moneyness", [0.9, 1.0, 1.05])
@pytest.mark.parametrize("year", [2020, 2026])
def test_bond_options_agree_with_quantlib(shared, year, expiry, term, moneyness):
    curve = EURO_2026 if year == 2026 else euro_2020(shared)
    strike = moneyness * float(curve.discount(expiry + term) / curve.discount(expiry))
    coupons = np.eye(term)[-1:] / strike
    ours = HullWhite(mean_reversion=0.04, volatility=0.009)
    theirs = ql.HullWhite(quantlib_curve(curve), 0.04, 0.009)
    put = strike * ours.bond_puts(curve, np.array([expiry * 1.0]), coupons)[0]
    expected = theirs.discountBondOption(ql.Option.Put, strike, expiry, expiry + term)
    # Two closed forms: only rounding, and the peer's normal distribution, lie between them.
    assert put == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("expiry", "term"), [(1, 1), (5, 10), (20, 30)])
def test_cir_bond_options_agree_with_quantlib_on_the_models_own_curve(expiry, term):
    peer = ql.CoxIngersollRoss(0.03, 0.04, 0.05, 0.04)
    years = np.arange(1.0, 61)
    curve = Curve.from_discount(years, np.array([peer.discountBond(0, t, 0.03) for t in years]))
    strike = float(curve.discount(expiry + term) / curve.discount(expiry))
    put = strike * Cir(**CIR).bond_puts(curve, np.array([expiry * 1.0]), np.eye(term)[-1:] / strike)
    expected = peer.discountBondOption(ql.Option.Put, strike, expiry, expiry + term)
    assert put[0] == pytest.approx(expected, abs=1e-9)  # the peer sums its series to 1e-12 or so


@pytest.mark.parametrize("steps_a_year", [0.2, 1, 12])
def test_the_short_rates_spread_is_exact_at_any_step(steps_a_year):
    draws = draw("plain", 1, (round(10 * steps_a_year) + 1, 1, 60_000))
    rates = HullWhite(mean_reversion=0.1, volatility=0.01).states(draws, 1 / steps_a_year)
    # A sample deviation has a relative error of 1/√(2n) = 0.29%. An Euler step of a year is 4% off.
    assert rates[-1].std() == pytest.approx(0.02079, rel=0.01)


@pytest.mark.parametrize("speed", [0.3, 0.01], ids=["Feller holds", "Feller fails"])
def test_cir_stays_finite_and_positive(speed):
    model = Cir(mean_reversion=speed, long_run_mean=0.03, volatility=0.06, start=0.02)
    states = model.states(draw("plain", 1, (721, 1, 10_000)), 1 / 12)
    assert (model.degrees >= 2) == (speed == 0.3)
    assert np.isfinite(states).all()
    assert states.min() >= 0


@pytest.mark.parametrize("speed", [0.5, 0.01])
def test_a_cir_step_has_the_forward_measures_chi_square_law(speed):
    mean, volatility, start, step = 0.03, 0.1, 0.004, 2.0
    model = Cir(mean_reversion=speed, long_run_mean=mean, volatility=volatility, start=start)
    sample = model.states(draw("plain", 3, (2, 1, 50_000)), step)[1]
    # Cox, Ingersoll and Ross (1985), from their price of a bond option.
    h = np.sqrt(speed**2 + 2 * volatility**2)
    phi, psi = 2 * h / (volatility**2 * (np.exp(h * step) - 1)), (speed + h) / volatility**2
    centre = 2 * phi**2 * start * np.exp(h * step) / (phi + psi)
    law = stats.ncx2(4 * speed * mean / volatility**2, centre, scale=1 / (2 * (phi + psi)))
    assert stats.kstest(sample, law.cdf).pvalue > 0.001


@pytest.mark.parametrize("name", ["hull_white", "cir"])
def test_simulated_swaptions_agree_with_the_formula(name):
    quotes, made = (
        SwaptionQuotes(*GRID, np.zeros(12)),
        generator(MODELS[name], years=21, count=20_000),
    )
    formula = made.calibration.model.swaption_volatilities(EURO_2026, Swaps(quotes, EURO_2026))
    simulated, errors = simulated_volatilities(quotes, EURO_2026, made.scenarios(EURO_2026))
    assert errors.max() < 0.5e-4
    assert (np.abs(simulated - formula) < 4.5 * errors).all()  # both are exact; 19 degrees


def test_calibration_recovers_the_parameters_behind_the_quotes():
    def quotes(model):
        swaps = Swaps(SwaptionQuotes(*GRID, np.zeros(12)), EURO_2026)
        return SwaptionQuotes(*GRID, model.swaption_volatilities(EURO_2026, swaps))

    truth = HullWhite(mean_reversion=0.07, volatility=0.011)
    for given in ({}, {"mean_reversion": 0.07}, {"volatility": 0.011}):
        fitted = fit_hull_white(HullWhiteSettings(**given), EURO_2026, quotes(truth))
        assert (fitted.mean_reversion, fitted.volatility) == pytest.approx((0.07, 0.011), rel=1e-5)
    historical = Cir(**CIR | {"mean_reversion": 0.4, "long_run_mean": 0.01})
    fitted = with_market_drift(historical, EURO_2026, quotes(Cir(**CIR)))
    assert fitted.model_dump(exclude={"name"}) == pytest.approx(CIR, rel=1e-4)  # the search's stop
