import numpy as np
import pytest

from lidstone.engine.market.curves.bootstrap import bootstrap
from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.market.curves.smith_wilson import LiquidInstruments, SmithWilson

BP = 1e-4

# EIOPA's euro spot rates of 31 December 2014, in percent.
EURO_2014 = [
    0.062, 0.075, 0.120, 0.184, 0.261, 0.343, 0.431, 0.529, 0.628, 0.723,
    0.817, 0.895, 0.966, 1.018, 1.078, 1.119, 1.160, 1.200, 1.230, 1.265,
]  # fmt: skip
# The par swap rates of EIOPA's demonstration of the 2027 method, in percent.
SWAPS = {
    1: 2.176, 2: 2.2621, 3: 2.3795, 4: 2.48, 5: 2.569, 6: 2.651, 7: 2.732, 8: 2.8, 9: 2.8631,
    10: 2.927, 11: 2.979, 12: 3.027, 13: 3.0779, 15: 3.143, 20: 3.233, 25: 3.25, 30: 3.2431,
    40: 3.206, 50: 3.131,
}  # fmt: skip
LLFR = [
    *("--extrapolate", "llfr", "--ufr", 0.033),
    *("--set", "alpha=0.11", "--set", "first_smoothing_point=20"),
    *("--set", "credit_risk_adjustment=0.001"),
]
WEIGHTS = ["--set", "llfr_weights={20=0.33, 25=0.12, 30=0.48, 40=0.04, 50=0.03}"]


def table(path, column, rates):
    path.write_text(f"maturity,{column}\n" + "".join(f"{m},{r}\n" for m, r in rates))
    return path


@pytest.fixture
def swaps(tmp_path):
    return table(tmp_path / "swaps.csv", "swap_rate", [(m, f"{r}%") for m, r in SWAPS.items()])


@pytest.mark.parametrize("day", ["20201231", "20251231", "20260630"])
def test_smith_wilson_gives_eiopas_curve_from_its_20_liquid_rates(lidstone, shared, tmp_path, day):
    workbook = shared / f"data/eiopa/EIOPA_RFR_{day}_Term_Structures.xlsx"
    published = lidstone("curve", workbook, "--json").json
    liquid = table(tmp_path / "liquid.csv", "rate", enumerate(published["rates"][:20], 1))
    flags = ["--extrapolate", "smith-wilson", "--ufr", published["ufr"], "--json"]
    # The inputs are rounded to 0.1 bp, and extrapolation magnifies that.
    ours = lidstone("curve", liquid, *flags).json
    assert ours["rates"] == pytest.approx(published["rates"], abs=0.5 * BP)

    with_va = lidstone("curve", workbook, "--va", "--json").json
    ours = lidstone("curve", liquid, *flags, "--va", "--set", f"va={with_va['va']}").json
    assert ours["rates"] == pytest.approx(with_va["rates"], abs=0.5 * BP)


@pytest.mark.parametrize(
    ("flags", "alpha", "published"),
    [
        ([], 0.129535, [1.863, 2.371, 2.960, 3.454, 3.702]),
        (["--va", "--set", "va=0.0018"], 0.127654, [2.010, 2.485, 3.037, 3.500, 3.733]),
    ],
)
def test_the_euro_curve_of_2014(lidstone, tmp_path, flags, alpha, published):
    liquid = table(tmp_path / "2014.csv", "rate", enumerate((r / 100 for r in EURO_2014), 1))
    ours = lidstone(
        "curve", liquid, "--extrapolate", "smith-wilson", "--ufr", 0.042, "--json", *flags
    ).json
    assert ours["alpha"] == alpha
    rates = [100 * ours["rates"][year - 1] for year in (30, 40, 60, 100, 150)]
    assert rates == pytest.approx(published, abs=0.0013)  # what the rounded inputs allow


@pytest.mark.parametrize("years", [1, 4, 25, 90])
def test_smith_wilson_through_one_bond_is_its_closed_form(years):
    # With many bonds, an error in the Wilson function shows only before the first of them.
    def wilson(t):
        return 0.1 * min(t, 10) - np.exp(-0.1 * max(t, 10)) * np.sinh(0.1 * min(t, 10))

    bond = LiquidInstruments(np.array([10.0]), np.eye(1), np.array([0.9]))
    expected = 1.033**-years * (1 + (0.9 * 1.033**10 - 1) * wilson(years) / wilson(10))
    found = SmithWilson.fit(bond, 0.033, 0.1).curve().discount([years])
    assert found == pytest.approx(expected, rel=1e-12)  # rounding


def test_alpha_is_the_lowest_that_converges():
    instruments = LiquidInstruments.zero_coupon(
        Curve(np.arange(1.0, 21), np.array(EURO_2014) / 100)
    )
    fit = SmithWilson.search(instruments, 0.042, 60)
    assert (
        fit.convergence_gap(60)
        <= BP
        < SmithWilson.fit(instruments, 0.042, fit.alpha - 1e-6).convergence_gap(60)
    )
    # The mean intensity from 59 to 61 years is that at 60, up to its curvature.
    intensity = np.log(fit.curve().discount(59) / fit.curve().discount(61)) / 2
    assert abs(intensity - np.log(1.042)) == pytest.approx(BP, rel=0.01)


def par_rates(rates):
    discount = (1 + np.array(rates)) ** -np.arange(1.0, len(rates) + 1)
    return [(1 - discount[m - 1]) / discount[:m].sum() for m in SWAPS]


def test_the_bootstrap_reprices_the_swaps_with_constant_forwards_between_them():
    quoted = np.array(list(SWAPS.values())) / 100
    curve = bootstrap(np.array(list(SWAPS), dtype=float), quoted)
    assert par_rates(curve.rates) == pytest.approx(quoted, abs=1e-14)
    assert np.ptp(curve.forwards(50)[30:40]) < 1e-13


def test_smith_wilson_reprices_the_swaps_less_the_credit_risk_adjustment(lidstone, swaps):
    flags = [
        "--extrapolate",
        "smith-wilson",
        "--ufr",
        0.033,
        "--set",
        "credit_risk_adjustment=0.001",
    ]
    rates = lidstone("curve", swaps, *flags, "--json").json["rates"]
    assert par_rates(rates) == pytest.approx([r / 100 - 0.001 for r in SWAPS.values()], abs=1e-11)


def test_eiopas_demonstration_of_the_2027_method(lidstone, swaps):
    ours = lidstone("curve", swaps, *LLFR, *WEIGHTS, "--json").json
    assert ours["llfr"] == pytest.approx(0.0322488713, abs=5e-11)
    rates = [round(100 * ours["rates"][year - 1], 3) for year in (20, 50, 60, 150)]
    assert rates == [3.209, 3.260, 3.266, 3.287]


def test_the_2027_va_raises_the_liquid_forwards_and_a_share_of_the_llfr(lidstone, swaps):
    def log_discount(*flags):
        rates = lidstone("curve", swaps, *LLFR, *WEIGHTS, *flags, "--json").json["rates"]
        return np.arange(1, 151) * np.log1p(rates)

    effect = (log_discount("--va", "--set", "va=0.002") - log_discount()) / np.log(1.002)
    assert effect[:20] == pytest.approx(np.arange(1, 21))
    assert effect[49] == pytest.approx(20 + 0.33 * (1 - np.exp(-0.11 * 30)) / 0.11)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "llfr_weights: are needed"),
        (["--set", "llfr_weights={20=0.5}"], "add up to 0.5"),
        (["--set", "llfr_weights={60=1}"], "from 20 to 50"),
    ],
)
def test_the_2027_method_refuses_what_it_cannot_do(lidstone, swaps, flags, cause):
    refusal = lidstone("curve", swaps, *LLFR, *flags)
    assert (refusal.code, cause in refusal.err) == (2, True)


def test_the_llfr_of_a_shocked_curve_starts_at_the_liquid_maturity_before(lidstone, swaps):
    # Art. 46(1c) from 15 to 20 years, worked out by a separate implementation; 19 gives 4.18%.
    ours = lidstone("curve", swaps, *LLFR, *WEIGHTS, "--shock", "up", "--json").json
    assert (ours["llfr_start"], round(100 * ours["rates"][39], 4)) == (15, 4.3062)


def test_the_llfr_of_yearly_zero_rates_starts_where_it_is_told(lidstone, tmp_path):
    liquid = table(tmp_path / "2014.csv", "rate", enumerate((r / 100 for r in EURO_2014), 1))
    assumed = lidstone("curve", liquid, *LLFR[:-2], "--json")
    assert (assumed.json["llfr_start"], "Set curve.llfr_start" in assumed.err) == (19, True)
    told = lidstone("curve", liquid, *LLFR[:-2], "--set", "llfr_start=15", "--json")
    forward = (20 * np.log(1.01265) - 15 * np.log(1.01078)) / 5
    assert (told.json["llfr"], told.err) == (pytest.approx(forward, rel=1e-12), "")  # rounding


def test_the_euros_llfr_starts_at_15_years_in_eiopas_workbook(lidstone, shared):
    workbook = shared / "data/eiopa/EIOPA_RFR_20260630_Term_Structures.xlsx"
    ours = lidstone("curve", workbook, *LLFR[:-2], "--json").json
    forward = (20 * np.log1p(ours["rates"][19]) - 15 * np.log1p(ours["rates"][14])) / 5
    assert ours["llfr"] == pytest.approx(forward, rel=1e-12)  # rounding


# The rates are invented, and the expected ones come from a separate implementation.
SMITH_WILSON = ["--extrapolate", "smith-wilson", "--ufr", 0.033, "--json"]
KRONA = [0.034, 0.0332, 0.0321, 0.0312, 0.0305, 0.03, 0.0296, 0.0293, 0.029, 0.0288]


def test_smith_wilson_converges_where_it_is_told(lidstone, tmp_path):
    liquid = table(tmp_path / "liquid.csv", "rate", enumerate(KRONA, 1))
    ours = lidstone("curve", liquid, *SMITH_WILSON, "--set", "convergence_point=20").json
    assert (round(ours["alpha"], 4), ours["convergence_point"]) == (0.3919, 20)
    assert [round(100 * ours["rates"][y - 1], 4) for y in (15, 20, 30)] == [2.9435, 3.0245, 3.1154]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([*SMITH_WILSON[:-1], "--set", "convergence_point=10"], "beyond the last liquid point"),
        ([*SMITH_WILSON[:-1], "--set", "convergence_point=20", "--set", "alpha=0.1"], "no effect"),
        (["--set", "convergence_point=20"], "set extrapolation = 'smith-wilson'"),
        ([*LLFR[:-4], "--set", "first_smoothing_point=10", "--set", "llfr_start=10"], "before"),
    ],
)
def test_a_point_that_cannot_serve_is_refused(lidstone, tmp_path, flags, cause):
    liquid = table(tmp_path / "liquid.csv", "rate", enumerate(KRONA, 1))
    refusal = lidstone("curve", liquid, *flags)
    assert (refusal.code, cause in refusal.err) == (2, True)


def test_smith_wilson_gives_eiopas_swedish_curve(lidstone, shared, tmp_path):
    workbook = shared / "data/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx"
    published = lidstone("curve", workbook, "--region", "Sweden", "--json").json
    liquid = table(tmp_path / "liquid.csv", "rate", enumerate(published["rates"][:10], 1))
    ours = lidstone("curve", liquid, *SMITH_WILSON, "--set", "convergence_point=20").json
    assert ours["rates"] == pytest.approx(published["rates"], abs=0.5 * BP)  # rounded inputs


def test_smith_wilson_interpolates_between_few_zero_rates(lidstone, tmp_path):
    quoted = {"6M": 0.021, 2: 0.024, "5y": 0.027, 10: 0.0295, "20Y": 0.031}
    liquid = table(tmp_path / "liquid.csv", "rate", quoted.items())
    rates = lidstone("curve", liquid, *SMITH_WILSON, "--set", "alpha=0.1").json["rates"]
    assert [round(100 * rates[y - 1], 4) for y in (1, 3, 7, 15)] == [2.2085, 2.5266, 2.8244, 3.0505]
