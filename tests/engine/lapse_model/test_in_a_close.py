import numpy as np
import pandas as pd
import pytest
from scipy import special

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import value_units
from lidstone.engine.inputs.findings import input_findings
from lidstone.engine.lapse_model import capital as lapse_capital
from lidstone.engine.lapse_model.estimation import Simulation
from lidstone.engine.lapse_model.exposure import lapse_exposures
from lidstone.engine.lapse_model.settings import Factors
from tests.folders import (
    COMPANY,
    HEADER,
    TERM,
    failed,
    faults,
    value,
    write_close,
    write_plain_example,
)
from tests.plain import lapse as plain

MODEL = '\n[lapse_model]\ntraditional.history = "lapses.csv"\n'


def history(rows=30, **changes):
    random = np.random.default_rng(1)
    short = random.uniform(0.005, 0.06, rows).round(4)
    rate = special.expit(-3.5 + 15 * short + 0.3 * random.standard_normal(rows)).round(5)
    table = pd.DataFrame({"year": 2026 - np.arange(rows, 0, -1), "rate": rate, "rate_3m": short})
    return table.assign(**changes)


def close_with(folder, table, more="", **tables):
    return write_close(
        folder, COMPANY + TERM + MODEL + more, lapses=table.to_csv(index=False), **tables
    )


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    write_plain_example(folder := tmp_path_factory.mktemp("example"), 1_800)
    # The model leaves out treaties on risk premiums, which the standard formula counts.
    lines = (folder / "close.toml").read_text().splitlines(keepends=True)
    (folder / "close.toml").write_text("".join(x for x in lines if "risk_premium" not in x))
    return folder


@pytest.fixture(scope="module")
def results(example):
    return value(example).results


@pytest.mark.slow
def test_a_factor_at_a_standard_shock_gives_that_shocks_charge(example, results):
    close = load_close(example)
    parts = lapse_exposures(close, *value_units(close))
    shocks = {
        "lapse_mass": Factors(traditional=0.4, unit_linked=0.4),
        "lapse_up": Factors(positive_strain=1.5),
        "lapse_down": Factors(negative_strain=0.5),
    }
    for risk, factors in shocks.items():
        selected, everyone = (
            sum(part.loss(reading, factors) for part in parts.values())
            for reading in ("selected_policies", "all_policies")
        )
        left_out = results.portfolios["income_protection"].life_losses[risk]  # its life part
        charge = getattr(results.scr.net.life, risk) - left_out
        assert selected == pytest.approx(charge, rel=1e-9)  # rounding
        assert everyone < selected


@pytest.mark.slow
def test_the_model_changes_nothing_in_the_standard_formula(example, results, tmp_path):
    for file in example.iterdir():
        lines = file.read_text().splitlines(keepends=True)
        start = next((n for n, line in enumerate(lines) if "[lapse_model]" in line), len(lines))
        (tmp_path / file.name).write_text("".join(lines[:start] + lines[start + 4 :]))
    without = value(tmp_path).results
    assert without.lapse_model is None
    assert (without.scr, without.solvency_ratio) == (results.scr, results.solvency_ratio)
    assert failed(results) == []
    assert [len(m.candidates) for m in results.lapse_model.estimation.mass_transfer.values()] == [
        128,
        128,
    ]


def test_gains_offset_losses_only_when_all_may_leave(tmp_path):
    rows = "GAIN,M,40,10,14,1,100000,2000\nLOSS,M,60,10,14,1,100000,100\n"
    folder = close_with(tmp_path, history(), "what_if.traditional = 0.4\n", policies=HEADER + rows)
    valuation = value(folder)
    profit, liability = valuation.policies["best_estimate"]
    readings = valuation.results.lapse_model.readings
    assert profit < 0 < liability
    assert readings["selected_policies"].what_if == pytest.approx(-0.4 * profit, rel=1e-12)
    assert readings["all_policies"].what_if == pytest.approx(-0.4 * (profit + liability), rel=1e-12)


def test_an_annuity_in_payment_cannot_leave(tmp_path):
    annuities = """
[portfolio.pensions]
expenses.maintenance = 30
product = "traditional"
policies = "policies.csv"
mortality = "mortality.csv"
"""
    folder = write_close(
        tmp_path,
        COMPANY + annuities + MODEL + "what_if.traditional = 0.4\n",
        policies="policy_id,sex,age_at_entry,duration_months,term_years,annual_annuity\n"
        "A,M,65,30,30,1200\n",
        lapses=history().to_csv(index=False),
    )
    results = value(folder).results
    assert results.technical_provisions.best_estimate > 10_000
    assert [each.what_if for each in results.lapse_model.readings.values()] == [0, 0]


def test_the_capital_is_a_full_revaluation_at_the_factors_quantile(tmp_path):
    """With one profitable policy the loss rises with the rate, so their quantiles coincide."""
    folder = close_with(tmp_path, history(), policies=HEADER + "A,M,40,20,14,1,100000,2000\n")
    results = value(folder).results
    model, before = results.lapse_model, results.technical_provisions.best_estimate
    rate, past = model.mass_transfer["traditional"], history()["rate"][-5:]
    multiple = (past[1:].sum() + rate) / past.sum()
    after = value(folder, f"portfolio.term.lapse=[{0.1 * multiple}, {0.05 * multiple}]").results
    expected = (1 - rate) * after.technical_provisions.best_estimate - before
    assert model.scr == pytest.approx(expected, rel=1e-3)  # the spline, and neighbouring scenarios
    assert model.mass_transfer["unit_linked"] is None

    reading = model.readings["all_policies"]
    others = [
        value(folder, f"lapse_model.seed={seed}").results.lapse_model.scr for seed in range(2, 10)
    ]
    stated = (reading.high - reading.low) / 3.92
    assert 0.4 < np.std(others, ddof=1) / stated < 2  # χ² with 7 degrees of freedom, at 99%


def test_the_control_fails_on_a_wrong_interpolation(tmp_path, monkeypatch):
    through = lapse_capital._through
    monkeypatch.setattr(lapse_capital, "_through", lambda *each: 1.1 * through(*each))
    assert (
        len(
            [
                n
                for n in failed(value(close_with(tmp_path, history())).results)
                if "interpolation" in n
            ]
        )
        == 2
    )


def test_no_candidate_with_normal_residuals_fails_a_control(tmp_path):
    table = history()
    table.loc[[3, 9, 20], "rate"] = 0.9
    results = value(close_with(tmp_path, table)).results
    assert failed(results) == ["lapse model: a candidate for traditional has normal residuals"]
    assert results.lapse_model.estimation.mass_transfer["traditional"].chosen == 0


@pytest.mark.parametrize(
    ("lowest", "floor", "dropped"), [(0.001, 0.0, 0), (-0.004, 0.0, 2), (0.001, -0.02, 2)]
)
def test_negative_interest_drops_the_logarithms(tmp_path, lowest, floor, dropped):
    table = history()
    table.loc[5, "rate_3m"] = lowest
    results = value(
        close_with(tmp_path, table, f"real_world.rate_floor = {floor}\n"),
        "lapse_model.real_world.rate_3m_volatility=0.02",
    ).results
    model = results.lapse_model.estimation.mass_transfer["traditional"]
    assert (model.undefined, len(model.candidates)) == (dropped, 8 - dropped)


def test_scenarios_from_a_file_set_the_drivers(tmp_path):
    def rate_at(level):
        scenarios = "rate_3m\n" + f"{level}\n" * 1_500
        folder = close_with(tmp_path, history(), 'real_world.file = "world.csv"\n', world=scenarios)
        model = value(folder).results.lapse_model
        assert model.estimation.scenarios == 100_500
        return model.mass_transfer["traditional"]

    assert rate_at(0.05) > 1.4 * rate_at(0.01)  # e^(15 × 0.04) is 1.8


def test_the_real_series_runs_with_euribor_and_its_empty_quarters(shared, tmp_path):
    data = shared / "data"
    results = value(
        write_close(tmp_path),
        f"lapse_model.unit_linked.history='{data}/lapses/eu_unit_linked_by_quarter.csv'",
        f"lapse_model.series.rate_3m.file='{data}/rates/euribor-3m-monthly.csv'",
        "lapse_model.series.rate_3m.in_percent=true",
    ).results
    model = results.lapse_model.estimation.mass_transfer["unit_linked"]
    assert (model.observations, failed(results)) == (36, [])
    assert any("nobody left, or everybody: 3." in each.text for each in results.findings)

    quarters = pd.read_csv(data / "lapses" / "eu_unit_linked_by_quarter.csv")
    fixings = pd.read_csv(data / "rates" / "euribor-3m-monthly.csv", parse_dates=["date"])
    means = fixings.groupby(fixings["date"].dt.to_period("Q").astype(str))["rate"].mean()
    rates = 1 - np.exp(-quarters["surrenders"].replace(0, 0.5) / quarters["exposure_years"])
    x = np.column_stack([np.ones(36), (means[quarters["quarter"]] / 100) ** 2])
    chosen = model.candidates[model.chosen]
    assert (chosen.link, chosen.transforms) == ("probit", {"rate_3m": "square"})
    assert chosen.coefficients == pytest.approx(
        plain.irls(x, special.ndtri(rates.to_numpy())), rel=1e-6
    )


@pytest.mark.parametrize(
    ("table", "more", "message"),
    [
        (history(6), "", "lapses.csv: is too short: it has 6 rates in 6 periods"),
        (history().replace({history()["rate"][2]: 1.2}), "", "row 4, column rate: '1.2' is above"),
        (
            history().replace({history()["rate"][2]: -0.1}),
            "",
            "row 4, column rate: '-0.1' is below",
        ),
        (history(rate=0.03), "", "has rates that hardly move"),
        (history(rate_3m=0.03), "", "cannot tell rate_3m apart"),
        (history().replace({2000: 2001}), "", "repeats the period of row"),
        (history().replace({2000: "2000Q1"}), "", "'2000Q1' is not a period like the others"),
        (history().drop(27), "", "traditional.years: needs the company's own rates for 5 years"),
        (history(company=["A", "B"] * 15), "", "own_company: must name one of the history's"),
        (history(company="A"), "traditional.own_company = 'B'", "own_company: must name one of"),
        (history(), "drivers = ['rate_10y']", "column rate_10y: is missing"),
        (history(), "count = 5000", "lapse_model.count"),
        (history(), "real_world.rate_floor = 0.05", "must lie below today's rates"),
        (history(), "real_world.equity_correlation = 0.95", "impossible with rates_correlation"),
        (history(), "real_world.file = 'lapses.csv'", "has 30 scenarios; a 99.5% tail needs 1,000"),
        (
            history().drop(columns="rate_3m"),
            "series.rate_3m.file = 'short.csv'",
            "has no value in 29 periods",
        ),
    ],
)
def test_an_unusable_history_is_refused(tmp_path, table, more, message):
    (fault,) = faults(close_with(tmp_path, table, more, short="date,rate\n2020-03-01,0.01\n"))
    assert message in fault


def test_a_driver_under_another_heading_is_a_finding(tmp_path):
    close = load_close(close_with(tmp_path, history().rename(columns={"rate_3m": "Zins"})))
    subjects = [each.subject for each in input_findings(close)]
    assert "lapses.csv: rate_3m may be under another heading" in subjects


def test_a_rate_of_0_is_replaced_and_reported(tmp_path):
    table = history()
    table.loc[4, "rate"] = 0
    data = load_close(close_with(tmp_path, table)).lapses
    assert data.histories["traditional"].rates[4] == table["rate"][table["rate"] > 0].min() / 2
    assert "rates of 0 or 1 in traditional" in [each.subject for each in data.findings]


def test_five_scenarios_in_a_thousand_lose_more_than_the_capital():
    losses = np.random.default_rng(0).permutation(1000) + 1.0
    simulation = Simulation(None, {"traditional": losses / 2000})
    reading = lapse_capital._reading("all_policies", losses, simulation, {}, None)
    assert (reading.scr, reading.critical.traditional) == (995, 995 / 2000)
