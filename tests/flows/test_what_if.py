"""Sensitivities from the command line: in a run, and of a stored one."""

import json

import pytest

from lidstone.engine.api import load_run, what_if
from tests.engine.analyses.test_sensitivities import HOUSE
from tests.engine.solvency.closes import with_term
from tests.folders import flat_curve

ASKED = """
[[sensitivity]]
name = "<b>Lower</b> curve"
set = ["curve.file=other.csv"]
"""


@pytest.mark.slow
def test_a_run_answers_its_questions_and_new_ones_later(lidstone, server, no_pdf, tmp_path):
    folder = with_term(tmp_path / "close", HOUSE, other=flat_curve(0.01))
    text = (folder / "close.toml").read_text()
    (folder / "close.toml").write_text(text + ASKED)
    deduction = "capital.transitional_deduction={provisions=100, former_provisions=20}"
    run = tmp_path / "run"
    assert lidstone("run", folder, "--out", run, "--set", deduction).code == 0
    (stored,) = json.loads((run / "results.json").read_text())["sensitivities"]
    assert {"name", "own_funds", "scr", "solvency_ratio"} <= stored.keys()
    assert (run / "qrt" / "S.22.01.csv").exists()
    page = (run / "report.html").read_text()
    assert "&lt;b&gt;Lower" in page
    assert "The change in the solvency ratio" in page
    assert lidstone("verify", run, "--recompute").code == 0

    (folder / "other.csv").unlink()
    assert what_if(load_run(run)).sensitivities[0].scr == stored["scr"]
    study = "study", "sensitivities", run, "--json", "--move", "property=-0.25"
    content = lidstone(*study, "--out", tmp_path / "a").json["content"]
    (found,) = content["sensitivities"]
    assert found["own_funds"] == pytest.approx(content["base"]["own_funds"] - 50_000)
    level = "--to-ratio", found["solvency_ratio"]
    (back,) = lidstone(*study, *level, "--out", tmp_path / "b").json["content"]["reverse_stresses"]
    assert back["multiple"] == pytest.approx(1, abs=1e-3)  # where the search stops
    refused = lidstone(*study, "--move", "equty=-0.1", "--out", tmp_path / "c")
    assert (refused.code, "did you mean 'equity'" in refused.err) == (2, True)
    assert lidstone(*study, "--out", run / "inside").code == 2
