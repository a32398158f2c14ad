import numpy as np
import pandas as pd
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import base_economy
from lidstone.engine.market.scenarios.generator import ScenarioGenerator
from lidstone.engine.market.scenarios.paths import Index
from tests.folders import COMPANY, TERM, failed, faults, value, write_close, write_plain_example

QUOTES = "expiry,tenor,volatility\n0.5,1,0.007\n1,1,0.007\n5,1,0.007\n5,10,0.007\n10,5,0.007\n"
GENERATED = """
[scenarios]
model = "lmm"
count = 600
years = 12
swaptions = "quotes.csv"
"""
IMPORTED = '\n[scenarios]\nfile = "set.csv"\n'
FORWARD = "scenario,year,rate\n1,1,0.03\n1,2,0.03\n2,1,0.03\n2,2,0.03\n"


@pytest.fixture
def generated(tmp_path):
    return write_close(tmp_path, COMPANY + TERM + GENERATED, quotes=QUOTES)


@pytest.fixture
def exported(generated, lidstone):
    assert lidstone("scenarios", generated, "--out", generated / "set.csv").code == 0
    return pd.read_csv(generated / "set.csv")


@pytest.mark.parametrize("model", ["cir", "hull_white", "lmm"])
@pytest.mark.slow
def test_the_example_takes_any_model(tmp_path, model):
    write_plain_example(tmp_path, 60)
    results = value(tmp_path, f"scenarios.model={model}").results
    assert (results.scenarios.calibration.model.name, failed(results)) == (model, [])
    assert "scenarios: swaptions are repriced" in [control.name for control in results.controls]
    listed = {a.key.split(".")[1] for a in results.assumptions if a.key.startswith("scenarios.")}
    assert listed & {"cir", "hull_white", "lmm"} <= {model}


@pytest.mark.slow
def test_cir_with_the_historys_own_drift_is_a_martingale_but_misprices_options(tmp_path):
    write_plain_example(tmp_path, 60)
    results = value(tmp_path, "scenarios.model=cir", "scenarios.cir.history.drift=history").results
    assert failed(results) == ["scenarios: swaptions are repriced"]


def test_an_export_is_imported_whole(generated, exported):
    assert list(exported.columns[:5]) == ["scenario", "year", "rate", "deflator", "equity"]
    assert len(exported) == 600 * 12
    exported.sample(frac=1, random_state=1).to_csv(generated / "set.csv", index=False)
    (ours, made), (theirs, read) = (
        base_economy(load_close(generated, overrides))
        for overrides in ([], ["scenarios.file=set.csv"])
    )
    one, other = ours.simulated, theirs.simulated
    assert np.array_equal(one.batch, other.batch)
    assert other.deflator == pytest.approx(one.deflator, rel=1e-13)
    assert other.zero_prices(5) == pytest.approx(one.zero_prices(5), rel=1e-13)
    assert other.indices[Index.PROPERTY] == pytest.approx(one.indices[Index.PROPERTY], rel=1e-13)
    assert [c.value for c in read.controls] == pytest.approx([c.value for c in made.controls])
    assert (read.result.calibration, read.result.repricing.unused) == (None, 1)


def test_an_import_with_too_little_volatility_fails_only_the_swaptions(generated, lidstone):
    calm = ("--set", "scenarios.lmm.volatility=0.004")
    outcome = lidstone("scenarios", generated, "--out", generated / "calm.csv", *calm, "--json")
    assert (outcome.code, outcome.json["count"]) == (3, 600)
    # With its one-year rates alone, the swaptions of tenor 1 still tell.
    rates = pd.read_csv(generated / "calm.csv")[["scenario", "year", "rate"]]
    rates.to_csv(generated / "set.csv", index=False)
    results = value(generated, "scenarios.file=set.csv").results
    assert failed(results) == ["scenarios: swaptions are repriced"]
    assert [s.simulated is not None for s in results.scenarios.repricing.swaptions] == [1, 1, 0, 0]


def test_an_import_of_another_curve_fails_and_follows_a_shock(tmp_path):
    folder = write_close(tmp_path, COMPANY + TERM + IMPORTED, set=FORWARD)
    assert failed(value(folder).results) == []
    close = load_close(folder)
    curve = close.market.risk_free.curve
    shocked = ScenarioGenerator(close.market.esg, None, curve).scenarios(curve.shifted(0.01))
    assert shocked.rates == pytest.approx(np.full((2, 2), 0.04))
    write_close(folder, COMPANY + TERM + IMPORTED, set=FORWARD.replace("0.03", "0.0301"))
    assert failed(value(folder).results) == ["scenarios: martingale test of bonds"]


def test_sparse_zero_rates_have_constant_forwards_between_them(tmp_path):
    table = "scenario,year,rate,zero_3\nonly,1,0.03,0.05\n"
    scenarios = load_close(
        write_close(tmp_path, COMPANY + TERM + IMPORTED, set=table)
    ).market.esg.imported
    expected = [1.03**-1, (1.03 * 1.05**3) ** -0.5, 1.05**-3]
    assert scenarios.zero_prices(0)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FORWARD + "2,2,0.03\n", "row 6, column year: repeats the scenario and year of row 5"),
        (FORWARD.replace("1,2,0.03\n", ""), "the first for year 2 of scenario 1"),
        (FORWARD.replace("0.03", "3"), "rates are decimals"),
        ("scenario,year,rate\n1,0,0.03\n", "row 2, column year"),
        ("scenario,year,rate,equity\n1,1,0.03,0\n", "row 2, column equity"),
        ("scenario,year,rate,batch\n1,1,0.03,a\n1,2,0.03,b\n", "row 3, column batch"),
        ("scenario,year,rate,batch\n1,1,0.03,a\n2,1,0.03,a\n", "names one batch"),
    ],
)
def test_bad_scenario_files_are_refused(tmp_path, table, message):
    (fault,) = faults(write_close(tmp_path, COMPANY + TERM + IMPORTED, set=table))
    assert fault.startswith("set.csv")
    assert message in fault


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model=cir"], "scenarios.cir: needs either history or parameters"),
        (["model=vasicek"], "'cir', 'hull_white' or 'lmm'"),
        (["file=quotes.csv", "count=5"], "scenarios.count"),
        (["years=151"], "scenarios.years"),
        (["count=100", "match_returns=true"], "needs 500 scenarios"),
        (["correlation={rate_equity=0.9, rate_property=0.9}"], "not positive definite"),
        (["lmm.volatilty=0.01"], "did you mean 'volatility'"),
    ],
)
def test_bad_settings_are_refused(generated, overrides, message):
    fault, *_ = faults(generated, *(f"scenarios.{each}" for each in overrides))
    assert message in fault


def test_bad_market_data_are_refused(tmp_path):
    settings = COMPANY + TERM + GENERATED
    (fault,) = faults(write_close(tmp_path, settings.replace('swaptions = "quotes.csv"', "")))
    assert "scenarios.swaptions: is needed" in fault
    (fault,) = faults(write_close(tmp_path, settings, quotes=QUOTES + "2,2,70\n"))
    assert fault.startswith("quotes.csv, row 7, column volatility")
    ore = "20260630 SWAPTION/RATE_NVOL/EUR/1Y/1Y/ATM 0.007\n"
    (fault,) = faults(write_close(tmp_path, settings, quotes=ore + ore.replace("0.007", "n/a")))
    assert fault.startswith("quotes.csv, row 2")
    (fault,) = faults(write_close(tmp_path, settings, quotes=ore.replace("EUR", "USD")))
    assert "needs EUR quotes" in fault
    folder = write_close(tmp_path, settings, quotes=QUOTES, curve="maturity,rate\n90,-0.01\n")
    (fault,) = faults(folder, "scenarios.lmm.displacement=0.01")
    assert "lmm.displacement: must be at least 0.015" in fault


def test_stale_quotes_and_exploding_rates_are_findings(shared, generated):
    stale = shared / "data/rates/ore_market_20160205_eur.txt"
    wild = ["scenarios.lmm={volatility=0.012, displacement=0.02}", "scenarios.years=50"]
    results = value(generated, f"scenarios.swaptions='{stale}'", *wild).results
    assert [f.subject for f in results.findings] == ["swaptions of another day", "exploding rates"]


def test_an_export_overwrites_nothing_and_needs_no_section(tmp_path, lidstone):
    folder, out = write_close(tmp_path), tmp_path / "out.csv"
    assert [lidstone("scenarios", folder, "--out", out).code for _ in range(2)] == [0, 2]
    table = pd.read_csv(out)
    assert table["deflator"].tolist() == pytest.approx(1.03 ** -table["year"].to_numpy(float))
