import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidstone.engine.analyses.studies.fdb import fdb_case
from lidstone.engine.api import load_close
from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.market.scenarios.settings import VARIANTS
from lidstone.engine.products.with_profit.fund.bounds import BoundsInputs, fdb_bounds
from lidstone.reports.chapters.bounds import verdict
from tests.engine.products.savers import toml
from tests.engine.products.with_profit import funds
from tests.folders import failed, flat_curve, value, write_plain_example
from tests.plain.fdb_bounds import bounds as plain_bounds

FIGURES = funds.HER_VALUES | {
    "provisions": 1000,
    "surplus_fund": 40,
    "unrealised_gains": 260,
    "guaranteed": 1050,
    "policyholder_share": 0.8,
    "years": 40,
    "technical_rate": 0.025,
    "technical_gains": 0.004,
    "cv1": 0.3,
    "cv2": 0.2,
}


@pytest.fixture
def workbook(shared):
    return shared / "data/eiopa/EIOPA_RFR_20201231_Term_Structures.xlsx"


VOLATILITIES = st.just(0.0) | st.floats(1e-9, 0.3)  # the plain formula overflows on denormals


@given(st.integers(2, 50), st.floats(-100, 400), st.floats(-0.005, 0.05), VOLATILITIES)
def test_the_bounds_equal_her_sums_written_out(years, gains, rate, volatility):
    figures = FIGURES | {"years": years, "unrealised_gains": gains}
    maturities = np.arange(1.0, 51)
    curve = Curve(maturities, rate + 0.0002 * maturities)
    volatilities = volatility * (1 + 1 / maturities)
    inputs = BoundsInputs(**figures, displacement=0.03, volatilities=volatilities.tolist())
    ours = fdb_bounds(inputs, curve)
    plain = plain_bounds(figures, curve.discount(np.arange(51)).tolist(), [0, *volatilities], 0.03)
    if plain["upper"] < max(plain["lower"], 0) - 1e-6:
        assert (ours.lower, ours.upper) == (None, None)
    else:
        assert (ours.lower, ours.upper) == pytest.approx((plain["lower"], plain["upper"]), abs=1e-9)


def write_file(folder, **changes):
    settings = FIGURES | {"curve": {"file": "curve.csv"}, "volatilities": 0.06} | changes
    (folder / "curve.csv").write_text(flat_curve(0.01))
    lines = [f"{key} = {toml(v)}\n" for key, v in settings.items() if v is not None]
    (folder / "fund.toml").write_text("".join(lines))
    return folder / "fund.toml"


def test_the_command_needs_only_figures_a_curve_and_volatilities(lidstone, tmp_path):
    shown = lidstone("fdb-bounds", write_file(tmp_path), "--json").json
    plain = plain_bounds(FIGURES, [1.01**-t for t in range(41)], [0.06] * 41, 0.1)
    assert (shown["lower"], shown["upper"]) == pytest.approx((plain["lower"], plain["upper"]))
    assert shown["epsilon"] == pytest.approx((plain["upper"] - plain["lower"]) / 2 / 1300)
    assert "Lower" in lidstone("fdb-bounds", write_file(tmp_path)).out


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"normal_volatilities": 0.006}, "give either"),
        ({"volatilities": None, "normal_volatilities": 0.6}, "70 bp is 0.007"),
        ({"unrealised_gains": -2000}, "no market value"),
        ({"half_life": None}, "half_life"),
    ],
)
def test_the_command_refuses_by_key(lidstone, tmp_path, changes, message):
    outcome = lidstone("fdb-bounds", write_file(tmp_path, **changes))
    assert outcome.code == 2
    assert message in outcome.err


def test_the_reference_fund_has_her_values(tmp_path, workbook):
    folder = funds.write_reference_fund(tmp_path, workbook)
    measured = fdb_case(load_close(folder), 0).funds["f"].bounds.inputs
    for key in ("half_life", "gains_half_life", "bonus_share"):  # built to them, not fitted
        assert getattr(measured, key) == pytest.approx(funds.HER_VALUES[key], rel=0.15), key
    assert measured.unrealised_gains / measured.market_value == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("variant", VARIANTS)
def test_its_fdb_lies_within_the_bounds(tmp_path, workbook, variant):
    folder = funds.write_reference_fund(tmp_path, workbook, bounds=funds.HER_VALUES)
    case = fdb_case(load_close(folder, [f"scenarios.variant={variant}"]), 0)
    assert case.funds["f"].bounds.lower < case.funds["f"].discretionary
    assert case.funds["f"].discretionary < case.funds["f"].bounds.upper
    assert all(control.passed for control in case.controls)


def test_hidden_losses_put_the_fdb_outside_which_is_a_finding(tmp_path, workbook):
    workbook = workbook.with_name("EIOPA_RFR_20251231_Term_Structures.xlsx")
    folder = funds.write_reference_fund(tmp_path, workbook, -0.06, bounds=funds.HER_VALUES)
    results = value(folder).results
    assert failed(results) == []
    assert "fund f: the FDB lies outside its analytic bounds" in [
        finding.subject for finding in results.findings
    ]
    assert not results.funds["f"].assumptions[8].holds


def test_on_the_forward_curve_the_assumptions_about_chance_hold(tmp_path):
    verdicts = value(funds.write(tmp_path, scenarios=None)).results.funds["f"].assumptions
    assert len(verdicts) == 10
    assert verdicts[7].holds
    assert verdicts[8].measures[0].value < 1e-12


@pytest.mark.slow
def test_the_study_sets_five_cases_side_by_side(lidstone, server, pango, tmp_path):
    write_plain_example(tmp_path / "close", policies=600)
    shown = lidstone("study", "fdb", tmp_path / "close", "--out", tmp_path / "study", "--json")
    cases = shown.json["content"]
    assert shown.code == 0
    assert [(c["variant"], c["curve_shift"]) for c in cases[:4]] == [(v, 0) for v in VARIANTS]
    base, shifted = (case["funds"]["main"] for case in cases[3:])
    assert shifted["market_value"] < base["market_value"]
    assert shifted["bounds"]["epsilon"] != base["bounds"]["epsilon"]
    assert (tmp_path / "study/report.pdf").read_bytes().startswith(b"%PDF")


def test_bounds_do_not_apply_to_a_fund_that_lapses_at_once(tmp_path):
    lapsing = {"p": (funds.ENDOWMENTS | {"lapse": 1.0}, funds.policies(9, 1))}
    results = value(funds.write(tmp_path, portfolios=lapsing)).results
    bounds = results.funds["f"].bounds
    assert (bounds.lower, bounds.upper, bounds.estimate, bounds.delta) == (None,) * 4
    about = [each.subject for each in results.findings if "bounds" in each.subject]
    assert about == ["fund f: the FDB's analytic bounds are not applicable"]
    assert "not applicable" in verdict(results.funds["f"])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"surplus_fund_share": 1, "policyholder_share": 0.05}, "lower bound above the upper"),
        ({"guaranteed": 3000}, "upper bound below 0"),
    ],
)
def test_figures_that_give_no_bounds_say_so(lidstone, tmp_path, changes, reason):
    file = write_file(tmp_path, **changes)
    shown = lidstone("fdb-bounds", file, "--json").json
    assert (shown["lower"], shown["upper"], reason in shown["not_applicable"]) == (None, None, True)
    assert "not applicable" in lidstone("fdb-bounds", file).out
