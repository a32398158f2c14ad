import hashlib
import io
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from lidstone.engine.inputs.close_folder import read_run
from lidstone.engine.results.results import Results
from lidstone.flows.close import quarterly_close
from lidstone.tasks.recomputing import _with_confirmed_fit, differing_figures
from lidstone.tasks.run_folder import Run
from tests.folders import write_close

FORMAT_1 = Path(__file__).parent / "format-1"

pytestmark = pytest.mark.usefixtures("server")


@pytest.fixture
def run(lidstone, tmp_path):
    flags = ["--no-report", "--by", "The actuary", "--reason", "A test"]
    assert (
        lidstone("run", write_close(tmp_path / "close"), "--out", tmp_path / "run", *flags).code
        == 0
    )
    shutil.rmtree(tmp_path / "close")
    return tmp_path / "run"


def forge(run, name, change):
    """Alters an output, and the manifest to match."""
    (run / name).write_bytes(change((run / name).read_bytes()))
    manifest = json.loads((run / "manifest.json").read_text())
    manifest["outputs"][name] = hashlib.sha256((run / name).read_bytes()).hexdigest()
    (run / "manifest.json").write_text(json.dumps(manifest))


def test_verify_names_each_altered_missing_and_added_file(lidstone, run):
    manifest = Run(run).manifest
    assert (manifest.requested_by, manifest.reason, bool(manifest.account)) == (
        "The actuary",
        "A test",
        True,
    )
    assert lidstone("verify", run, "--recompute").code == 0
    (run / "inputs" / "curve.csv").write_text("other")
    (run / "results.xlsx").unlink()
    (run / "inputs" / "more.csv").write_text("new")
    done = lidstone("verify", run, "--json")
    found = [done.json[key] for key in ("altered", "missing", "added")]
    assert (done.code, found) == (3, [["inputs/curve.csv"], ["results.xlsx"], ["inputs/more.csv"]])
    assert lidstone("sign", run, "--name", "A", "--role", "B").code == 2


def test_a_forged_figure_is_found_by_recomputing_and_by_a_review(lidstone, run):
    before = sorted(run.rglob("*"))
    assert lidstone("sign", run, "--name", "A reviewer", "--role", "Actuarial function").code == 0
    assert sorted(run.rglob("*")) == before
    assert "Signed by A reviewer, Actuarial function" in lidstone("verify", run).out

    def raised(text):
        results = json.loads(text)
        results["scr"]["life"]["total"] += 0.01
        return json.dumps(results).encode()

    forge(run, "results.json", raised)
    done = lidstone("verify", run, "--recompute", "--json")
    assert (done.code, done.json["altered"], done.json["reviews"]) == (3, [], [])
    assert len(done.json["stale_reviews"]) == 1
    assert [each["figure"] for each in done.json["differences"]] == ["/scr/life/total"]


def test_a_large_companys_ratio_gets_no_leeway_from_its_size():
    results = Run(FORMAT_1).results
    flows = results.present_values.model_copy(update={"claims": 1e12})
    large = results.model_copy(update={"present_values": flows})
    forged = large.model_copy(update={"solvency_ratio": large.solvency_ratio + 1e-5})
    assert [each.figure for each in differing_figures(forged, large)] == ["/solvency_ratio"]


def test_a_figure_that_the_run_did_not_store_is_no_difference():
    stored = Run(FORMAT_1).results
    later = stored.model_dump()
    later["portfolios"]["term"]["with_options"]["best_estimate"] = 1000.0
    later = Results.model_validate(later)
    assert list(differing_figures(stored, later)) == []
    assert len(list(differing_figures(later, stored))) == 1


def test_template_cells_are_compared_by_their_codes():
    stored = Run(FORMAT_1).results
    later = stored.model_dump()
    rows = later["templates"][0]["rows"]
    rows[2]["cells"]["C0010"] += 1000
    rows.insert(0, {"code": "R0001", "label": "A new row", "cells": {"C0010": 7.0}})
    later["templates"].reverse()
    (found,) = differing_figures(stored, Results.model_validate(later))
    assert found.figure == "/templates/0/rows/2/cells/C0010"
    assert found.recomputed == found.stored + 1000


@pytest.mark.parametrize(("factor", "is_taken"), [(1 + 1e-7, True), (1 + 1e-3, False)])
def test_a_stored_fit_is_taken_over_only_if_a_new_one_confirms_it(factor, is_taken):
    run = Run(FORMAT_1)
    stored = run.results.model_dump()
    model = stored["scenarios"]["calibration"]["model"]
    model["near"] *= factor
    model["variant"] = "classic"
    used = _with_confirmed_fit(
        read_run(run), Results.model_validate(stored)
    ).market.calibration.model
    assert (used.near == model["near"], used.variant) == (is_taken, "taming")


@pytest.mark.parametrize(
    ("name", "column"), [("policies.parquet", "loss_mortality"), ("cash_flows.parquet", "amount")]
)
def test_a_forged_row_is_found_by_recomputing(lidstone, run, name, column):
    def raised(data):
        table = pd.read_parquet(io.BytesIO(data))
        table.loc[1, column] += 1
        return table.to_parquet()

    forge(run, name, raised)
    (found,) = lidstone("verify", run, "--recompute", "--json").json["differences"]
    assert found["figure"].startswith(f"{column} of portfolio term")


def test_the_flow_returns_its_folder_although_a_control_fails(tmp_path):
    out, wrong = tmp_path / "run", ["portfolio.term.control_totals.rows=9"]
    assert quarterly_close(write_close(tmp_path / "close"), out, wrong, False) == out
    assert Run(out).results.failed_controls


def test_a_manifest_cannot_lead_out_of_its_folder(lidstone, run):
    text = (run / "manifest.json").read_text()
    (run / "manifest.json").write_text(text.replace("inputs/curve.csv", "inputs/../../curve.csv"))
    done = lidstone("verify", run, "--recompute")
    assert (done.code, "not a file that Lidstone wrote" in done.err) == (2, True)


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow
def test_a_run_of_format_1_still_opens_whole(lidstone, tmp_path):
    assert Run(FORMAT_1).manifest.format_version == 1
    assert lidstone("verify", FORMAT_1).code == 0
    # Its capital has since been corrected, as docs/upgrading.md lists. Its provisions stand.
    differing = [
        d["figure"]
        for d in lidstone("verify", FORMAT_1, "--recompute", "--json").json["differences"]
    ]
    assert "/scr/life/lapse_mass" in differing
    standing = (
        r"/technical_provisions/best_estimate|/present_values|/curve|(best_estimate|amount) of"
    )
    assert [figure for figure in differing if re.match(standing, figure)] == []
    assert lidstone("render", FORMAT_1, "--out", tmp_path / "again").code == 0
    assert lidstone("explain", FORMAT_1, "term", "T00000001", "--json").code == 0
    later = quarterly_close(
        FORMAT_1 / "inputs", tmp_path / "later", [f"previous='{FORMAT_1}'"], False
    )
    assert Run(later).results.change.steps == []


def test_an_override_that_was_recorded_but_not_applied_stays_so(run):
    manifest = json.loads((run / "manifest.json").read_text())
    manifest["overrides"] = ["portfolio.term.lapse=0.2\nportfolio.term.commission=0.5"]
    (run / "manifest.json").write_text(json.dumps(manifest))
    settings = read_run(Run(run)).portfolios["term"].product.settings
    assert (settings.lapse, settings.commission) == ([0.2], [0.0])
