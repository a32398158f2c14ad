"""The example's returns, judged by Arelle and by EIOPA's validation rules."""

import json
import subprocess
import sys
from datetime import date

import pytest
from arelle.api.Session import Session
from arelle.RuntimeOptions import RuntimeOptions

from lidstone.engine.api import InputError, load_close, write_example
from lidstone.engine.inputs.filing import read_return
from tests.engine.filing.runs import example, instance, stored, table_of
from tests.engine.filing.small import BOND, small_run, varied_run

# The small example's MCR is its absolute floor, which the VA does not move.
EXPLAINED = {"BV1047-2"}


def checked(shared, folder, filing, *options):
    """Return the codes of the warnings and the number of rules passed. An error fails."""
    (file := folder / "return.xbrl").write_bytes(instance(filing))
    tool, verdict = shared / "tools/check_instance.py", folder / "verdict.json"
    done = subprocess.run(
        [sys.executable, tool, file, "--json", verdict, *options], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    found = json.loads(verdict.read_text())
    return {code for _, code, _ in found["findings"]}, list(found["rules"].values()).count("passed")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "annual", "at_least"), [("2027-03-31", False, 250), ("2026-12-31", True, 700)]
)
def test_the_example_breaks_no_rule(shared, tmp_path, day, annual, at_least):
    run = stored(tmp_path / "run", *example(tmp_path / "close", day))
    filing = read_return(run, annual=annual)
    warnings, passed = checked(shared, tmp_path, filing)
    assert warnings <= EXPLAINED
    assert passed >= at_least
    assert (bool(filing.unfilled), bool(filing.notes)) == (annual, annual)
    positions = table_of(filing, "S.06.02.01.01").lines
    split = set(zip(positions["C0060"], positions["C0070"], strict=True))
    assert split == {("4", "main"), ("4", "euro"), ("1", "")}


@pytest.mark.slow
def test_what_the_example_lacks_gives_no_error(shared, tmp_path):
    filing = read_return(varied_run(tmp_path, ["valuation_date=2027-12-31"]), annual=True)
    assert checked(shared, tmp_path, filing, "--no-arelle")[1] >= 500


@pytest.mark.slow
def test_arelle_reads_the_figures_of_the_results_back(shared, tmp_path, monkeypatch):
    """The metrics and members here are typed in from EIOPA's dictionary."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    name = "A & B <c>"
    run = small_run(tmp_path, BOND | {"issuer": name})
    (file := tmp_path / "q.xbrl").write_bytes(instance(read_return(run, annual=False)))
    options = RuntimeOptions(
        entrypointFile=str(file),
        packages=[str(shared / "data/xbrl/2.8.2-hotfix/rebuilt-taxonomy.zip")],
        internetConnectivity="offline",
        disablePersistentConfig=True,
        keepOpen=True,
        logFile="logToBuffer",
    )
    with Session() as session:
        session.run(options)
        (model,) = session.get_models()
        facts = {
            (
                fact.qname.localName,
                *sorted(str(d.memberQname) for d in fact.context.qnameDims.values()),
            ): fact.xValue
            for fact in model.facts
            if fact.context is not None
        }
    results = json.loads((run.folder / "results.json").read_text())
    expected = {
        ("mi1959", "s2c_AM:x80"): results["mcr"]["total"],
        ("mi424", "s2c_AM:x80"): results["own_funds"]["eligible_for_mcr"],
        ("mi1958", "s2c_AM:x80"): results["scr"]["total"],
        ("mi2004", "s2c_AM:x80"): results["own_funds"]["eligible_for_scr"],
        ("pi548", "s2c_AM:x80"): results["solvency_ratio"],
        ("mi1824", "s2c_AM:x80", "s2c_LB:x172", "s2c_VM:x5"): results["technical_provisions"][
            "best_estimate"
        ],
    }
    assert {key: float(facts[key]) for key in expected} == pytest.approx(
        expected, abs=0.005
    )  # cents
    assert name in facts.values()


@pytest.mark.slow
def test_the_example_can_be_written_at_any_quarters_end(tmp_path, lidstone):
    done = lidstone("init", tmp_path / "a", "--policies", 60, "--seed", 7, "--date", "2024-12-31")
    assert "market data are of another day" in done.err
    assert load_close(tmp_path / "a").settings.valuation_date == date(2024, 12, 31)
    with pytest.raises(InputError, match="must end a quarter"):
        write_example(tmp_path / "b", 6, 1, date(2027, 1, 31))
