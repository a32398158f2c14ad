from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.analyses.studies import sampling as sampling_study
from lidstone.engine.api import InputError, load_close
from lidstone.engine.close.compress import compress
from lidstone.engine.compression import sampling
from lidstone.engine.compression.frame import Frame
from lidstone.engine.example.annuity import annuity
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.products.annuity.projection import AnnuityProjection
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.valuer import Valuer
from tests.folders import HEADER, failed, faults, value, write_close

SAMPLED = "portfolio.annuity.method=sample"


def setting(text):
    return f"portfolio.annuity.sample.{text}"


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("annuities")
    write_portfolios(folder, [annuity], 30_000, 1)
    return folder


@pytest.fixture(scope="module")
def exact(book):
    return value(book)


def repeated(book, repeats, *settings):
    close = load_close(book, [SAMPLED, *map(setting, settings)])
    product, rows = (portfolio := close.portfolios["annuity"]).product, portfolio.population
    values = Valuer(product, rows, Economy(close.market.risk_free.curve)).best_estimates()
    plan = sampling.Plan(Frame(product, rows), product.settings.sample)
    return sampling_study.trial(plan, values, repeats, close.settings.valuation_date)


@pytest.mark.parametrize("design", ["pps", "logistic", "bernoulli", "simple_random", "systematic"])
def test_each_design_has_no_bias_that_matters_and_its_intervals_cover(book, design):
    trial = repeated(book, 300, f"design={design}", "share=0.1")
    for whole in (each for each in trial.spreads if each.stratum == "all"):
        # Three standard errors of a mean, and of a share of 95%, in 300 samples. A systematic
        # design has only a few different samples, so its spread is that of this file's order.
        # Only the π estimator is exactly unbiased; a fifth of a deviation moves no coverage.
        allowed = 3 / np.sqrt(300) + 0.2 * (whole.estimator == "regression")
        assert abs(whole.mean - whole.exact) < allowed * whole.deviation
        assert 0.91 <= whole.coverage <= (1 if design == "systematic" else 0.99)
        assert whole.stated == pytest.approx(whole.deviation, rel=0.3)


def test_the_studys_controls_fail_on_a_bias_and_on_narrow_intervals(book):
    trial = repeated(book, 50)
    assert all(control.passed for control in sampling_study.controls(trial, "pi"))
    whole = trial.spreads[0]
    wrong = whole.model_copy(update={"mean": whole.exact + whole.deviation, "coverage": 0.7})
    found = sampling_study.controls(trial.model_copy(update={"spreads": [wrong]}), "pi")
    assert [control.passed for control in found] == [False, False]


def test_a_row_with_a_count_is_that_many_annuities(tmp_path):
    write_portfolios(tmp_path, [annuity], 300, 1)
    single = value(tmp_path, "overhead.annual_cost=0")
    pd.read_csv(file := tmp_path / "annuity.csv").assign(count=2.5).to_csv(file, index=False)
    many = value(tmp_path, "overhead.annual_cost=0")
    assert failed(many.results) == []
    for column in ("lives", "premiums", "capital_at_risk", "loss_longevity", "loss_lapse_mass"):
        # Rounding, also in differences of values that are a million times larger.
        assert many.policies[column].sum() == pytest.approx(
            2.5 * single.policies[column].sum(), rel=1e-9
        )
    assert many.cash_flows["amount"].to_numpy() == pytest.approx(
        2.5 * single.cash_flows["amount"].to_numpy(), abs=1e-6
    )


def test_a_sampled_close_projects_the_sample_alone_in_every_stress(book, exact, monkeypatch):
    seen, run = set(), AnnuityProjection._run

    def watched(self, chunk, *rest):
        seen.update(chunk.ids.to_pylist())
        return run(self, chunk, *rest)

    monkeypatch.setattr(AnnuityProjection, "_run", watched)
    for settings in ([], [setting("precision=0.004")]):
        seen.clear()
        sampled = value(book, SAMPLED, *settings)
        assert seen == set(sampled.policies["policy_id"])
        portfolio = sampled.results.portfolios["annuity"]
        assert (portfolio.policies, portfolio.policies_projected) == (30_000, len(seen))
        assert len(seen) < 4_000
        assert failed(sampled.results) == []  # among them: the cash flows discount to the estimate

    both = sampled.policies.merge(exact.policies, on="policy_id", suffixes=("", "_exact"))
    for column in ("premiums", "loss_longevity", "loss_lapse_up"):
        weighted = (both["weight"] * both[f"{column}_exact"]).to_numpy()
        assert both[column].to_numpy() == pytest.approx(weighted, rel=1e-6, abs=1e-5)  # rounding
    assert both["weight"].min() >= 1


def test_the_estimate_lies_within_its_error_in_all_and_by_stratum(book, exact):
    results, true = value(book, SAMPLED).results, exact.results.portfolios["annuity"]
    found = results.portfolios["annuity"]
    assert abs(found.best_estimate - true.best_estimate) < 3 * found.standard_error
    assert results.errors["/portfolios/annuity/best_estimate"] == pytest.approx(
        found.standard_error
    )
    for stratum in found.approximation.strata:
        own = sum(f.present_value for f in true.cash_flows if f.segment == stratum.name)
        assert abs(stratum.best_estimate - own) < 3 * stratum.error
    for total in found.approximation.totals:
        assert total.points == pytest.approx(total.portfolio, rel=1e-6)  # REPRODUCED


@pytest.mark.slow
def test_a_finer_precision_takes_a_larger_sample_and_is_reached(book):
    sizes = []
    for precision in (0.004, 0.002):
        found = value(book, SAMPLED, setting(f"precision={precision}")).results.portfolios[
            "annuity"
        ]
        whole = found.approximation.whole
        assert 0.7 * precision < whole.error / whole.best_estimate <= precision
        sizes.append(found.policies_projected)
    assert sizes[1] > 2 * sizes[0]


def test_the_study_repeats_the_sample_that_a_precision_gives_the_close(book, monkeypatch):
    """The minimum lifts the small strata, so the share of rows drawn is not the design's share."""
    close, plans = load_close(book, [SAMPLED, setting("precision=0.01")]), []

    def noted(plan, *_):
        plans.append(plan)
        raise LookupError

    monkeypatch.setattr(sampling_study, "trial", noted)
    with pytest.raises(LookupError):
        sampling_study.study(close, "annuity", 20, None)
    drawn = compress(close).portfolios["annuity"].selection.positions
    assert np.array_equal(plans[0].draw(seed=1), drawn)


@pytest.mark.parametrize(("design", "warned"), [("bernoulli", True), ("pps", False)])
def test_a_sample_that_is_small_for_its_skewed_sizes_is_reported(tmp_path, design, warned):
    """One row in 100 is 100 times as large. So G is about 9, and 100 rows are far below 25·G²."""
    sizes = [100 if n % 100 == 0 else 1 for n in range(1_000)]
    rows = "".join(f"P{n},M,40,10,14,1,{1000 * s},{4 * s}\n" for n, s in enumerate(sizes))
    chosen = ["portfolio.term.method=sample", f"portfolio.term.sample.design={design}"]
    close = compress(load_close(write_close(tmp_path, policies=HEADER + rows), chosen))
    subjects = [each.subject for each in close.portfolios["term"].selection.findings]
    assert ("the sampling error may be understated" in subjects) == warned


def test_the_control_fails_if_the_precision_is_missed(book, monkeypatch):
    monkeypatch.setattr(sampling, "_AIM", 10)
    results = value(book, SAMPLED, setting("precision=0.002")).results
    assert failed(results) == ["annuity: the sample has the precision asked for"]


@pytest.mark.parametrize("design", ["pps", "systematic"])
@pytest.mark.slow
def test_only_the_seed_changes_the_results(book, tmp_path, design):
    for file in book.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    header, *rows = (book / "annuity.csv").read_text().splitlines(keepends=True)
    (tmp_path / "annuity.csv").write_text("".join([header, *rows[::-1]]))
    chosen = [SAMPLED, setting(f"design={design}")]
    results = value(book, *chosen, threads=1).results
    assert value(tmp_path, *chosen, threads=2).results == results
    assert value(book, *chosen, setting("seed=2")).results.scr != results.scr


def test_tiny_strata_are_taken_whole(tmp_path):
    folder = write_close(tmp_path)
    sampled = value(folder, "portfolio.term.method=sample", "portfolio.term.sample.strata=['sex']")
    assert sampled.results.scr == value(folder).results.scr
    assert sampled.results.errors == {}
    names = [each.name for each in sampled.results.portfolios["term"].approximation.strata]
    assert names == ["sex M", "sex F"]


def test_a_stratum_with_no_draw_is_refused(book, monkeypatch):
    monkeypatch.setattr(Frame, "chances", lambda self, seed: np.full(len(self), 0.999999))
    with pytest.raises(InputError, match=r"sample\.minimum: stratum 'B01' has 0 rows drawn"):
        compress(load_close(book, [SAMPLED]))


def test_auxiliaries_that_the_sample_cannot_carry_are_reported(book):
    results = value(book, SAMPLED, setting("minimum=16"), setting("share=0.001")).results
    (finding,) = (each for each in results.findings if "auxiliaries left out" in each.subject)
    assert "RES_2ND in stratum" in finding.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["strata=['TARIF']"], "sample.strata: 'TARIF' is no column of this product; did you mean"),
        (["strata=['BEN_1ST']"], "strata, where a portfolio may have 200"),
        (["auxiliaries=['SEX1']"], "'SEX1' is no column of numbers"),
        (["size=nothing"], "sample.size: 'nothing' is no column of numbers"),
        (["design=logistic", "precision=0.01"], "cannot steer the logistic design"),
        (["share=3"], "sample.share"),
    ],
)
def test_unusable_settings_are_refused(book, settings, message):
    (fault,) = faults(book, SAMPLED, *map(setting, settings))
    assert message in fault


def test_next_quarter_draws_the_same_policies(book):
    portfolio = load_close(book).portfolios["annuity"]
    frame = Frame(portfolio.product, portfolio.population)
    fewer = replace(frame, policies=frame.policies.take(slice(100, None, 3)))
    assert np.array_equal(fewer.chances(1), frame.chances(1)[100::3])
