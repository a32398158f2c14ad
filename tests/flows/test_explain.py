import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from lidstone.engine.api import load_close, value_close
from lidstone.engine.products.catalogue import products
from lidstone.engine.products.term.projection import TermProjection
from lidstone.tasks.run_folder import Request, write_manifest, write_results
from tests.folders import write_plain_example

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    inputs, run = tmp_path_factory.mktemp("close"), tmp_path_factory.mktemp("run")
    write_plain_example(inputs, policies=120)
    close = load_close(inputs, ["portfolio.term.lapse=0.2"])
    write_manifest(run, write_results(run, close, value_close(close), Request()), [])
    (inputs / "close.toml").unlink()
    return run


@pytest.mark.parametrize(
    "product",
    [
        *sorted(products().keys() - {"external", "traditional"}),
        "whole_life",
        "mortgage",
        "joint_annuity",
    ],
)
def test_the_periods_add_up_to_the_stored_best_estimate(lidstone, run, product):
    stored = pd.read_parquet(run / "policies.parquet").query("portfolio == @product")
    for policy in stored[:4].itertuples():
        shown = lidstone("explain", run, product, policy.policy_id, "--json").json
        total = sum(period["present_value"] for period in shown["periods"])
        total += shown["overhead"] + shown["discretionary"] + shown.get("surplus_fund", 0)
        assert total == pytest.approx(
            policy.best_estimate, abs=1e-10 * (policy.claims + policy.premiums)
        )


def test_a_reader_can_follow_a_term_policy_from_the_columns_shown(lidstone, run):
    shown = lidstone("explain", run, "term", "T00000001", "--json").json
    p = pd.DataFrame(shown["periods"])
    staying = p.lives_at_start * (1 - p.monthly_death_rate) * (1 - p.monthly_lapse_rate)
    assert list(staying[:-1]) == pytest.approx(list(p.lives_at_start[1:]))
    claims = p.lives_at_start * p.monthly_death_rate * shown["record"]["sum_assured"]
    assert list(claims) == pytest.approx(list(p.claims))
    discounted = (p.premiums + p.expenses + p.commissions + p.investment) * p.discount_factor
    assert list(discounted + p.claims * p.claim_discount_factor) == pytest.approx(
        list(p.present_value)
    )


def test_a_reader_can_follow_an_annuity_from_the_columns_shown(lidstone, run):
    p = pd.DataFrame(lidstone("explain", run, "annuity", "A00000002", "--json").json["periods"])
    alive = p.PP + p.PU + p.POPP + p.POPU
    deaths = (alive.shift(fill_value=1) - p.MA.diff().fillna(p.MA)) * p.monthly_death_rate
    assert list(deaths.cumsum()) == pytest.approx(list(p.DE))
    net = p.premiums + p.retirement + p.death + p.transfer + p.operating + p.tax
    assert list(net * p.discount_factor) == pytest.approx(list(p.present_value))


def test_on_screen_and_as_a_workbook(lidstone, run, tmp_path):
    assert (
        "Best estimate stored with the run" in lidstone("explain", run, "annuity", "A00000001").out
    )
    assert lidstone("explain", run, "annuity", "A00000001", "--xlsx", tmp_path / "a.xlsx").code == 0
    workbook = CalamineWorkbook.from_path(tmp_path / "a.xlsx")
    periods = workbook.get_sheet_by_name("Projection").to_python()[2:-1]
    sums = workbook.get_sheet_by_name("Best estimate").to_python()
    assert sum(period[-1] for period in periods) == pytest.approx(sums[2][1], rel=1e-12)


def test_unknown_names_and_an_output_in_the_run_are_refused(lidstone, run):
    assert "did you mean 'term'?" in lidstone("explain", run, "trem", "T00000001").err
    assert "no policy '1'" in lidstone("explain", run, "term", "1").err
    assert lidstone("explain", run, "term", "T00000001", "--xlsx", run / "a.xlsx").code == 2


def test_a_projection_that_no_longer_gives_the_stored_value_fails(lidstone, run, monkeypatch):
    meet = TermProjection.meet
    monkeypatch.setattr(TermProjection, "meet", lambda self, totals: meet(self, 1.001 * totals))
    assert lidstone("explain", run, "term", "T00000001").code == 3
