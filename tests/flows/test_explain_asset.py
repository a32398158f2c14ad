"""assets.parquet, the overview of the investments, and `lidstone explain` for an asset."""

import pandas as pd
import pytest

from lidstone.engine.api import load_close, value_close
from lidstone.engine.assets import shocks
from lidstone.tasks.run_folder import Request, write_manifest, write_results
from tests.engine.assets.books import CLAIM, asset, share, table, write, zero

HELD = [
    zero(1000, 5, "Acme", "AA-/A1/BBB+", coupon=0.03),
    asset("investment_fund", 500, look_through="f.csv"),
]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    inputs, run = tmp_path_factory.mktemp("close"), tmp_path_factory.mktemp("run")
    write(inputs, HELD, f=table([share(60, "Acme"), zero(40, 2, step="unrated", issuer="Other")]))
    (inputs / "policies.csv").write_text(CLAIM.replace("A,0,", "A,10,"))
    close = load_close(inputs)
    write_manifest(run, write_results(run, close, value_close(close), Request()), [])
    return run


def test_each_position_has_its_value_duration_step_and_losses(run):
    rows = pd.read_parquet(run / "assets.parquet").set_index("asset_id")
    duration = (1 - 1.03**-5) / 0.03
    assert rows["market_value"].to_dict() == {"A0": 1000, "A1/A0": 300, "A1/A1": 200}
    assert rows["credit_quality_step"].tolist() == [2, 2, pd.NA]
    assert rows["duration"].dropna().tolist() == pytest.approx([duration, 2])
    assert rows["loss_spread"].tolist() == pytest.approx([14 * duration, 0, 12])
    assert rows["loss_equity_type_1"].tolist() == pytest.approx([0, 117, 0])


def test_the_overview_sets_the_assets_beside_the_liabilities(run):
    found = pd.read_json(run / "results.json", typ="series")["investments"]
    assert found["assets"]["by_year"] == pytest.approx([30, 230, 30, 30, 1030])
    slope = 1000 * (1 - 1.03**-5) / 0.03 + 200 * 2 / 1.03
    assert found["assets"]["duration"] == pytest.approx(slope / 1500, rel=1e-6)  # by differences
    assert found["liabilities"]["duration"] == pytest.approx(10 / 1.03)
    assert found["credit_quality"] == {"2": 1000, "unrated": 200}
    assert [(n["name"], n["market_value"]) for n in found["largest_names"]] == [
        ("Acme", 1300),
        ("Other", 200),
    ]


def test_a_bond_is_explained_by_its_payments(lidstone, run):
    shown = lidstone("explain", run, "A0", "--json").json
    assert [each["amount"] for each in shown["payments"]] == [30, 30, 30, 30, 1030]
    assert sum(each["risk_free_value"] for each in shown["payments"]) == pytest.approx(1000)
    assert shown["figures"]["spread"] == pytest.approx(0, abs=1e-12)
    assert shown["record"]["credit_quality"] == "2"
    assert shown == lidstone("explain", run, "assets", "A0", "--json").json
    assert "Loss in the stress: Spread" in lidstone("explain", run, "A0").out


def test_a_fund_is_explained_by_its_holdings(lidstone, run):
    shown = lidstone("explain", run, "A1", "--json").json
    assert [each["asset_id"] for each in shown["holdings"]] == ["A1/A0", "A1/A1"]
    assert shown["losses"]["equity_type_1"] == pytest.approx(117)


def test_an_unknown_id_and_a_figure_that_differs_from_the_run(lidstone, run, monkeypatch):
    refused = lidstone("explain", run, "B7")
    assert (refused.code, "no asset has this id" in refused.err) == (2, True)
    monkeypatch.setattr(shocks, "recognised", lambda _, changes: 2 * changes)
    assert lidstone("explain", run, "A0").code == 3
