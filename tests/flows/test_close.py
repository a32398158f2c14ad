import hashlib
import json
import os
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from prefect.events.clients import AssertingEventsClient
from prefect.events.worker import EventsWorker

from lidstone.engine.api import value_close
from lidstone.engine.inputs.close_folder import read_run
from lidstone.engine.valuation import portfolio_unit
from lidstone.flows.close import quarterly_close
from lidstone.reports.render import REPORT_FILES
from lidstone.tasks import finishing
from lidstone.tasks.run_folder import Run
from tests.folders import COMPANY, HEADER, POLICIES, TERM, write_close

pytestmark = pytest.mark.usefixtures("server")


def command(*arguments, **options):
    program = Path(sys.executable).with_name("lidstone")
    return subprocess.run(
        [program, *map(str, arguments)], capture_output=True, text=True, **options
    )


def test_a_real_close_from_the_terminal_with_a_server_of_its_own(shared, pango, tmp_path):
    out = tmp_path / "run"
    done = command("run", shared / "closes/term-eiopa", "--out", out, "--json")
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    assert results == json.loads((out / "results.json").read_text())
    assert results["scr"]["life"]["total"] == pytest.approx(945_595_492.78, abs=0.006)
    assert results["solvency_ratio"] is results["scr"]["total"] is results["mcr"]["total"] is None
    assert all(step in done.stderr for step in ("Start Prefect", "Value term", "Render"))
    assert "Flow run" not in done.stderr

    manifest = json.loads((out / "manifest.json").read_text())
    listed = manifest["outputs"] | {
        each["stored_as"]: each["sha256"] for each in manifest["inputs"]
    }
    files = {p.relative_to(out).as_posix(): p for p in out.rglob("*") if p.is_file()}
    del files["manifest.json"]
    assert listed == {name: hashlib.sha256(p.read_bytes()).hexdigest() for name, p in files.items()}
    assert {"report.pdf", "report.html", "results.xlsx", "policies.parquet"} < set(listed)
    # Four of its five inputs lie outside the close folder.
    again = value_close(read_run(Run(out)))
    assert again.policies.equals(pd.read_parquet(out / "policies.parquet"))


def test_telemetry_is_off_whatever_the_environment_says():
    code = (
        "import lidstone.flows.close, os, prefect.settings as s;"
        "print(os.environ['DO_NOT_TRACK'], s.get_current_settings().server.analytics_enabled)"
    )
    environment = os.environ | {"DO_NOT_TRACK": "0", "PREFECT_SERVER_ANALYTICS_ENABLED": "true"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"1 False\n"


def test_each_step_is_a_named_task(tmp_path, monkeypatch):
    """By the events from which a user's server would record the tasks."""
    monkeypatch.setattr(EventsWorker, "_client_override", (AssertingEventsClient, ()))
    AssertingEventsClient.reset()
    quarterly_close(write_close(tmp_path / "close"), tmp_path / "run", report=False)
    expected = {
        "Read and check the inputs",
        "Value term, with the life stresses",
        "Aggregate capital",
        "Render the reports",
        "Write the manifest",
    }
    EventsWorker.drain_all()
    events = [event for client in AssertingEventsClient.all for event in client.events]
    completed = [each for each in events if each.event == "prefect.task-run.Completed"]
    assert {each.resource.name for each in completed} >= expected


def test_bad_input_exits_with_2_lists_every_fault_and_writes_nothing(tmp_path):
    rows = HEADER + "A,X,40,10,0,1,100,1\nB,M,40,10,0,1,-1,1\n"
    write_close(tmp_path / "close", COMPANY + TERM + "lapses = 1\n", policies=rows)
    done = command("run", tmp_path / "close", "--out", tmp_path / "runs" / "a")
    assert (done.returncode, done.stdout) == (2, "")
    assert all(part in done.stderr for part in ("3 faults", "lapses", "policy A", "policy B"))
    assert "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["close"]


def test_a_failed_control_exits_with_3_and_keeps_the_run(lidstone, tmp_path):
    wrong = "portfolio.term.control_totals.rows=4"
    done = lidstone(
        "run", write_close(tmp_path), "--out", tmp_path / "run", "--set", wrong, "--no-report"
    )
    assert (done.code, "FAILED: term: rows agrees" in done.out) == (3, True)
    assert Run(tmp_path / "run").manifest.overrides == [wrong]
    assert not list((tmp_path / "run").glob("report.*"))


def test_an_existing_run_folder_is_refused(lidstone, tmp_path):
    done = lidstone("run", write_close(tmp_path), "--out", tmp_path)
    assert (done.code, "exists already" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("module", "name"), [(portfolio_unit, "describe_portfolio"), (finishing, "render")]
)
def test_a_failed_task_fails_the_flow_and_leaves_no_run_folder(tmp_path, monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_, **__: 1 / 0)
    folder = write_close(tmp_path / "close")
    assert quarterly_close(folder, tmp_path / "runs" / "a", return_state=True).is_failed()
    assert [path.name for path in (tmp_path / "runs").iterdir()] == [".lidstone-cache"]


def test_a_file_that_changes_under_the_same_name_misses_the_cache(tmp_path):
    def close(name, *overrides, **tables):
        folder = write_close(tmp_path / "close", **tables)
        run = Run(quarterly_close(folder, tmp_path / name, list(overrides), report=False))
        cached = any(step.cached for step in run.manifest.steps if "Value term" in step.name)
        return cached, run.results.technical_provisions.best_estimate

    _, first = close("first")
    assert close("same", "company=Other") == (True, first)
    for cached, best_estimate in [
        close("policies", policies=POLICIES.replace(",400", ",401")),
        close("curve", curve="maturity,rate\n150,0.031\n"),
        close("mortality", mortality="age,q\n" + "".join(f"{a},0.01\n" for a in range(99))),
        close("setting", "portfolio.term.lapse=0.2"),
    ]:
        assert (cached, best_estimate == first) == (False, False)


def test_without_pango_the_rest_is_written_and_the_message_says_what_to_install(
    lidstone, tmp_path, monkeypatch
):
    class NoPango:
        def find_spec(self, name, *_):
            if name == "weasyprint":
                raise OSError("cannot load library 'libpango-1.0-0'")

    monkeypatch.delitem(sys.modules, "weasyprint", raising=False)
    monkeypatch.setattr(sys, "meta_path", [NoPango(), *sys.meta_path])
    done = lidstone("run", write_close(tmp_path), "--out", tmp_path / "run")
    assert (done.code, "pango" in done.err, "Traceback" in done.err) == (0, True, False)
    assert [path.name for path in (tmp_path / "run").glob("report.*")] == ["report.html"]

    monkeypatch.undo()
    monkeypatch.setattr("lidstone.reports.pdf.printed", lambda _: b"%PDF")
    assert (quarterly_close(tmp_path, tmp_path / "with pango") / "report.pdf").exists()


def test_documents_are_reused_only_while_results_and_record_stay(lidstone, tmp_path, monkeypatch):
    monkeypatch.setattr("lidstone.reports.pdf.printed", str.encode)
    folder, days = write_close(tmp_path / "close"), iter(range(1, 9))

    class Clock:
        now = staticmethod(lambda zone: datetime(2030, 1, next(days), tzinfo=zone))

    monkeypatch.setattr("lidstone.tasks.run_folder.datetime", Clock)

    def close(name, **options):
        run = Run(quarterly_close(folder, tmp_path / name, **options))
        return run.manifest.created.day, run.manifest.computed.day

    assert [close("first"), close("again")] == [(1, 1), (2, 1)]
    assert close("reason", reason="Audit") == (3, 3)
    (folder / "policies.csv").write_text(POLICIES + "Z,M,40,10,14,1,1000,1\n")
    assert close("policies") == (4, 4)
    assert lidstone("render", tmp_path / "again", "--out", tmp_path / "rendered").code == 0
    for name in REPORT_FILES:
        copies = {(tmp_path / run / name).read_bytes() for run in ("first", "again", "rendered")}
        assert len(copies) == 1, name


def test_render_gives_the_same_bytes_from_the_stored_results(lidstone, pango, tmp_path):
    run = quarterly_close(write_close(tmp_path / "close"), tmp_path / "run")
    (tmp_path / "close" / "policies.csv").unlink()
    assert lidstone("render", run, "--out", tmp_path / "again").code == 0
    for name in ("report.html", "report.pdf", "results.xlsx"):
        assert (tmp_path / "again" / name).read_bytes() == (run / name).read_bytes(), name

    assert lidstone("render", run, "--out", tmp_path / "again").code == 2
    assert lidstone("render", run, "--out", run / "inside").code == 2
    (run / "results.json").write_text((run / "results.json").read_text().replace("Test", "Best"))
    assert "changed after the run" in lidstone("render", run, "--out", tmp_path / "third").err


def test_init_and_check(lidstone, tmp_path):
    assert lidstone("init", tmp_path, "--policies", 50, "--seed", 3).code == 0
    assert sum(lidstone("check", tmp_path, "--json").json["policies"].values()) == 50
    refusal = lidstone("check", tmp_path, "--set", "currency=1", "--json")
    assert (refusal.code, refusal.json["faults"][0]["key"]) == (2, "currency")
    assert lidstone("check", "--no-such-flag").code == 2


def test_the_demo_writes_only_under_its_folder(lidstone, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert lidstone("demo", "here").code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["here"]
    assert (tmp_path / "here/runs/2026-06-30-run-1/report.html").exists()
