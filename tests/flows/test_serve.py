"""Against real servers on loopback, which each test module starts and stops itself."""

import json
import os
import re
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import pytest
from playwright.sync_api import expect

from lidstone.flows import served
from lidstone.flows.server.schedule import missed
from lidstone.tasks.folders import hashes
from lidstone.tasks.run_folder import Run
from lidstone.tasks.service import Service, last_day
from tests.engine.products.savers import toml
from tests.engine.solvency.closes import CAPITAL, CASH, table
from tests.folders import COMPANY, POLICIES, TERM, value, write_close
from tests.reports.auditor import trace_mass_lapse

pytestmark = pytest.mark.slow

BERLIN = ZoneInfo("Europe/Berlin")
QUARTERLY = Service(
    root=Path(), cron="5 0 1 1,4,7,10 *", timezone="Europe/Berlin", wait_seconds=0, retry_seconds=1
)
HOSTILE = "<script>alert(1)</script> [x](http://x) *y*"
PHONE, DESKTOP = 360, 1280
expect.set_options(timeout=60_000)


def until(find, seconds=150):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.3)
    return found


@contextmanager
def serving(root, *flags, password=""):
    log, command = root.parent / "serve.log", Path(sys.executable).with_name("lidstone")
    # The server's own traffic must ignore a proxy, here at a port that the test holds shut.
    (shut := socket.socket()).bind(("127.0.0.1", 0))
    proxy = {"all_proxy": f"socks5://127.0.0.1:{shut.getsockname()[1]}"}
    with log.open("w") as file:
        environment = os.environ | proxy | {"LIDSTONE_PASSWORD": password}
        process = subprocess.Popen(
            [command, "serve", root, "--port", "0", *flags],
            stdout=file,
            stderr=file,
            env=environment,
        )
    try:
        until(lambda: "Next run" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        address = re.search(r"Prefect: +(\S+)/", log.read_text())[1]
        auth = ("lidstone", password) if password else None
        with httpx.Client(base_url=address, trust_env=False, auth=auth, timeout=60) as client:
            yield client
    finally:
        process.terminate()
        process.wait(60)
        shut.close()


def deployment(client, flow="close"):
    return client.post(
        "/api/deployments/filter", json={"flows": {"name": {"any_": [flow]}}}
    ).json()[0]


def ended(client, run_id):
    def look():
        state = client.get(f"/api/flow_runs/{run_id}").json()["state"]
        return state["type"] in ("COMPLETED", "FAILED", "CRASHED") and state

    return until(look)


def requested(client, flow="close", **parameters):
    url = f"/api/deployments/{deployment(client, flow)['id']}/create_flow_run"
    body = {"parameters": parameters, "state": {"type": "SCHEDULED"}}
    return client.post(url, json=body)


def due_runs(client):
    runs = client.post(
        "/api/flow_runs/filter", json={"flow_runs": {"tags": {"all_": ["auto-scheduled"]}}}
    )
    return [
        r
        for r in runs.json()
        if datetime.fromisoformat(r["expected_start_time"]) <= datetime.now(UTC)
    ]


def write_quarter(root, quarter):
    settings = COMPANY.replace("2026-06-30", str(last_day(quarter))).replace("Test", HOSTILE)
    return write_close(root / quarter, settings + TERM)


def opened(browser, address, width=DESKTOP):
    page = browser.new_page(viewport={"width": width, "height": 900})
    page.set_default_timeout(60_000)
    page.goto(str(address))
    return page


def submitted(page):
    with page.expect_response("**/create_flow_run") as created:
        page.get_by_role("button", name="Submit").click()
    return created.value.json()["id"]


@contextmanager
def busy_database(root):
    """As under a close that logs all the time, something is written every few milliseconds."""
    stop = threading.Event()

    def write():
        file = root / ".lidstone-server" / "prefect.db"
        with closing(sqlite3.connect(file, timeout=60, isolation_level=None)) as database:
            database.execute("create table if not exists busy (moment)")
            while not stop.wait(0.005):
                database.execute("insert into busy values (?)", [time.time()])

    (writer := threading.Thread(target=write)).start()
    try:
        yield
    finally:
        stop.set()
        writer.join()


def once_at(moment):
    return f"{moment.minute} {moment.hour} {moment.day} {moment.month} *"


@pytest.fixture(scope="module")
def due():
    """Far enough ahead for the server to start and plan it."""
    return (datetime.now(BERLIN) + timedelta(seconds=110)).replace(second=0, microsecond=0)


@pytest.fixture(scope="module")
def root(tmp_path_factory, due):
    folder = tmp_path_factory.mktemp("served") / "root"
    write_quarter(folder, "2020Q2")
    write_quarter(folder, "2020Q3")
    (write_quarter(folder, "2020Q4") / "mortality.csv").unlink()
    (folder / "runs").mkdir()
    for each in (folder, folder / "runs", folder / "2020Q2"):
        (each / ".DS_Store").write_bytes(b"\0")
    (write_quarter(folder, QUARTERLY.quarter_before(due)) / "policies.csv").unlink()
    (folder.parent / "outside.csv").write_text(POLICIES)
    return folder


@pytest.fixture(scope="module")
def client(root, due):
    flags = ["--cron", once_at(due), "--timezone", "Europe/Berlin", "--retry-minutes", "0.02"]
    with serving(root, *flags) as client:
        yield client


def test_the_form_reruns_a_quarter_and_its_page_links_to_the_report(root, client, browser):
    page, outside = opened(browser, "about:blank"), []
    page.on(
        "request",
        lambda r: (
            r.url.startswith((str(client.base_url), "data:", "blob:")) or outside.append(r.url)
        ),
    )
    page.goto(f"{client.base_url}/reports/")
    page.get_by_role("region", name="2020Q2").get_by_role("link", name="Close the quarter").click()
    page.get_by_role("textbox", name="reason").fill("Try the coming rules")
    page.get_by_role("button", name="Select rules").click()
    page.get_by_role("option", name="2027").click()
    page.get_by_role("button", name="Add item").click()
    page.locator("textarea").nth(2).fill(
        "portfolio.term.lapse=0.2\nportfolio.term.mortality_factor=2\n"
    )
    with busy_database(root), page.expect_response("**/create_flow_run") as created:
        page.get_by_role("button", name="Submit").dblclick()
    run_id = created.value.json()["id"]
    assert "A close is under way" in client.get("/reports/").text
    assert ended(client, run_id)["name"] == "Completed"
    runs = client.post("/api/flow_runs/filter").json()
    assert [each["id"] for each in runs if not each["auto_scheduled"]] == [run_id]

    run = Run(root / "runs" / "2020-06-30-run-1")
    overrides = ["rules=2027", "portfolio.term.lapse=0.2", "portfolio.term.mortality_factor=2"]
    assert run.manifest.overrides == overrides
    assert run.results.portfolios == value(root / "2020Q2", *overrides).results.portfolios
    page.goto(f"{client.base_url}/v2/runs/flow-run/{run_id}")
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("summary").first.click()
    figure = f"{run.results.technical_provisions.best_estimate:,.0f}".replace("-", "−")
    page.get_by_role("cell", name=figure).wait_for()
    page.get_by_role("heading", name=HOSTILE).wait_for()
    page.get_by_role("cell", name="everything read was valued").wait_for()
    page.get_by_role("link", name="report.html").click()
    page.get_by_text("Try the coming rules").wait_for()
    assert page.url.endswith("/reports/runs/2020-06-30-run-1/report.html")
    assert outside == []


def test_a_failed_control_shows_in_the_state_and_on_the_site(client):
    run = requested(
        client, quarter="2020Q2", overrides=["portfolio.term.control_totals.rows=4"], reason=HOSTILE
    )
    state = ended(client, run.json()["id"])
    assert (state["name"], "term: rows agrees" in state["message"]) == ("ControlFailed", True)
    listing = client.get("/reports/").text
    assert "Control failed: term: rows agrees" in listing
    assert "&lt;script&gt;" in listing


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_served_report_can_be_traced_to_a_files_hash(root, client, browser, width):
    run = Run(root / "runs" / "2020-06-30-run-1")
    page = opened(browser, f"{client.base_url}/reports/", width)
    entry = page.get_by_role("article", name=run.folder.name)
    page.goto(entry.locator("a[href$='report.html']").first.evaluate("link => link.href"))
    trace_mass_lapse(page, run, by_keyboard=width == DESKTOP)


@pytest.mark.parametrize(("width", "final", "other"), [(PHONE, 2, 1), (DESKTOP, 1, 2)])
def test_the_front_page_leads_to_documents_and_forms_and_a_reviewer_marks_a_run(
    root, client, browser, width, final, other
):
    page = opened(browser, f"{client.base_url}/reports/", width)
    for heading in ("2020Q3 ready", "2020Q4 files missing"):
        expect(page.get_by_role("heading", name=heading)).to_be_visible()
    expect(page.get_by_role("region", name="2020Q4")).to_contain_text("mortality.csv")

    first, second = (Run(root / "runs" / f"2020-06-30-run-{n}").results for n in (1, 2))
    change = second.technical_provisions.best_estimate - first.technical_provisions.best_estimate
    rerun = page.get_by_role("article", name="2020-06-30-run-2")
    for text in (HOSTILE, "control_totals.rows=4", f"{change:,.0f}".replace("-", "−")):
        expect(rerun).to_contain_text(text)

    chosen = page.get_by_role("article", name=f"2020-06-30-run-{final}")
    before = hashes(folder := root / "runs" / f"2020-06-30-run-{final}")
    chosen.get_by_text("Mark as final").click()
    chosen.get_by_label("Your name").fill("A reviewer in Zürich")
    chosen.get_by_label("Your role").fill("Actuarial function")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    chosen.get_by_role("button", name="Record the mark").click()
    expect(chosen).to_contain_text("Marked as final by A reviewer in Zürich")
    for heading in ("2020Q2 final", f"2020-06-30-run-{final} final", f"2020-06-30-run-{other}"):
        expect(page.get_by_role("heading", name=heading, exact=True)).to_be_visible()
    assert hashes(folder) == before

    quarter = page.get_by_role("region", name="2020Q2")
    quarter.get_by_role("link", name="report.html").first.click()
    page.wait_for_url(f"**/{folder.name}/report.html")
    for link in ("Rerun the close", "Study the 2027 rules"):
        page.go_back()
        quarter.get_by_role("link", name=link).click()
        expect(page.get_by_role("textbox", name="quarter")).to_have_value("2020Q2")


@pytest.mark.parametrize(
    ("form", "said"),
    [
        (
            {"quarter": "2020Q3", "overrides": ["portfolio.term.lapes=0.2"]},
            "overrides, key portfolio.term.lapes: unknown key; did you mean 'lapse'?",
        ),
        ({"quarter": "2002Q2"}, "There is no folder 2002Q2"),
    ],
)
def test_a_refused_run_says_on_its_page_what_to_mend(client, browser, form, said):
    run_id = requested(client, **form).json()["id"]
    assert ended(client, run_id)["name"] == "InputRefused"
    page = opened(browser, f"{client.base_url}/v2/runs/flow-run/{run_id}").locator("body")
    for text in (said, "'Copy to new run'", "have a folder are: 2020Q2, 2020Q3, 2020Q4"):
        expect(page).to_contain_text(text)
    wanted = {"logs": {"flow_run_id": {"any_": [run_id]}}}
    assert "Traceback" not in client.post("/api/logs/filter", json=wanted).text
    assert (run_id in client.get("/reports/").text) == (form["quarter"] == "2020Q3")


def test_the_orsa_is_deployed(root, client):
    (root / "2020Q2" / "assets.csv").write_text(table(CASH))
    capital = [f"capital={toml(CAPITAL)}", "assets.file=assets.csv"]
    run = requested(client, "study-orsa", quarter="2020Q2", years=1, overrides=capital)
    assert ended(client, run.json()["id"])["name"] == "Completed"
    assert "Year 1, 06/2021" in client.get("/reports/studies/2020-06-30-orsa-1/report.html").text


def test_a_study_is_deployed_too(root, client):
    run = requested(client, "study-sampling", quarter="2020Q2", portfolio="term", repeats=20)
    assert ended(client, run.json()["id"])["name"] == "Completed"
    assert client.get("/reports/studies/2020-06-30-sampling-1/report.html").status_code == 200
    assert len(client.post("/api/deployments/filter").json()) == 1 + len(served.ON_REQUEST)


def test_no_field_of_the_form_reaches_outside_the_root(client):
    assert requested(client, quarter="../outside").status_code == 409
    run = requested(
        client, quarter="2020Q2", overrides=["portfolio.term.policies=../../outside.csv"]
    )
    assert "lies outside the folder that is served" in ended(client, run.json()["id"])["message"]


def test_the_form_cannot_choose_a_cluster(client):
    run = requested(client, quarter="2020Q2", overrides=["dask.address=local"])
    assert "cannot choose where policies are sent" in ended(client, run.json()["id"])["message"]


def test_the_site_serves_only_unaltered_totals_and_only_to_itself(root, client):
    base, folder = "/reports/runs/2020-06-30-run-1", root / "runs" / "2020-06-30-run-1"
    assert client.get(f"{base}/results.json").content == (folder / "results.json").read_bytes()
    (root / "runs" / "link").symlink_to(root.parent)
    for name in (
        "policies.parquet",
        "inputs/policies.csv",
        "qrt/..%2Finputs%2Fpolicies.csv",
        "%2E%2E/link/outside.csv",
    ):
        assert client.get(f"{base}/{name}").status_code == 404
    assert client.get("/reports/runs/link/outside.csv").status_code == 404
    assert client.delete(f"{base}/results.json").status_code == 405
    (folder / "results.xlsx").write_text("changed")
    assert client.get(f"{base}/results.xlsx").status_code == 409
    for headers in ({"Host": "elsewhere.invalid"}, {"Origin": "http://elsewhere.invalid"}):
        assert client.get("/api/health", headers=headers).status_code == 403


def test_the_schedule_fires_and_waits_for_inputs_that_are_late(root, client, due):
    (run,) = until(lambda: due_runs(client))
    assert datetime.fromisoformat(run["expected_start_time"]) == due
    quarter, wanted = (
        QUARTERLY.quarter_before(due),
        {"logs": {"flow_run_id": {"any_": [run["id"]]}}},
    )
    said = f"These inputs of {quarter} have not arrived: policies.csv"
    until(lambda: said in client.post("/api/logs/filter", json=wanted).text)
    (root / "late.csv").write_text(POLICIES)
    (root / "late.csv").rename(root / quarter / "policies.csv")
    assert ended(client, run["id"])["name"] == "Completed"
    assert Run(root / "runs" / f"{last_day(quarter)}-run-1").manifest.requested_by == "the schedule"


def test_a_copy_of_a_scheduled_run_is_recorded_as_the_users(root, client, browser, due):
    (scheduled,), quarter = due_runs(client), QUARTERLY.quarter_before(due)
    page = opened(browser, f"{client.base_url}/v2/runs/flow-run/{scheduled['id']}")
    page.get_by_role("button", name="Open menu").first.click()
    page.get_by_role("menuitem", name="Copy to new run").click()
    expect(page.get_by_role("textbox", name="quarter")).to_have_value(quarter)
    page.get_by_role("textbox", name="requested_by").fill("An actuary")
    assert ended(client, submitted(page))["name"] == "Completed"
    manifest = Run(root / "runs" / f"{last_day(quarter)}-run-2").manifest
    assert (manifest.requested_by, manifest.reason) == ("An actuary", "")
    assert [run["id"] for run in due_runs(client)] == [scheduled["id"]]


def test_a_missed_run_outlives_a_restart_and_a_retry_and_a_password_guards_it(tmp_path):
    """It was due just after midnight on the last 1 January in Berlin, when UTC had the old year."""
    year = datetime.now(BERLIN).year
    root = tmp_path / "root"
    (root / ".lidstone-server").mkdir(parents=True)
    known = {
        "schedule": ["0 0 1 1 *", "Europe/Berlin"],
        "since": f"{year - 1}-12-01T00:00:00+00:00",
    }
    (root / ".lidstone-server" / "schedule.json").write_text(json.dumps(known))
    flags = ["--cron", "0 0 1 1 *", "--timezone", "Europe/Berlin"]
    with serving(root, *flags) as client:  # it is stopped while that run waits for its inputs
        until(lambda: "have not arrived" in client.post("/api/logs/filter").text)
    write_quarter(root, f"{year - 1}Q4")
    with serving(root, *flags, password="a long one") as client:
        for auth in (None, ("lidstone", "another one")):
            assert client.get("/reports/", auth=auth).status_code == 401
            assert client.post("/api/flow_runs/filter", auth=auth).status_code == 401
        (run,) = due_runs(client)
        assert ended(client, run["id"])["name"] == "Completed"
        retry = {
            "state": {"type": "SCHEDULED", "name": "AwaitingRetry"}
        }  # what the UI's button sends
        client.post(f"/api/flow_runs/{run['id']}/set_state", json=retry)
        until((second := root / "runs" / f"{year - 1}-12-31-run-2").exists)
        assert Run(second).results.valuation_date == date(year - 1, 12, 31)
        assert Run(second).manifest.reason.startswith("Quarterly close, attempt")
        assert second.name in client.get("/reports/").text


def test_a_stop_of_most_of_a_year_owes_each_quarter_once():
    times = missed(QUARTERLY, datetime(2026, 12, 20, tzinfo=UTC), datetime(2027, 8, 1, tzinfo=UTC))
    dates = [last_day(QUARTERLY.quarter_before(each.astimezone(UTC))) for each in times]
    assert dates == [date(2026, 12, 31), date(2027, 3, 31), date(2027, 6, 30)]


@pytest.mark.parametrize(
    ("flags", "password", "message"),
    [
        (["--host", "0.0.0.0"], "", "LIDSTONE_PASSWORD: must hold a password"),
        ([], "Schlüsselwort", "choose a password without one"),
        (["--timezone", "Berlin"], "", "is no time zone"),
        (["--cron", "0 0 31 2 *"], "", "never falls due"),
    ],
)
def test_what_cannot_be_served_is_refused_before_any_port_is_opened(
    lidstone, tmp_path, monkeypatch, flags, password, message
):
    monkeypatch.setenv("LIDSTONE_PASSWORD", password)
    monkeypatch.setattr("socket.create_server", None)
    done = lidstone("serve", tmp_path, *flags)
    assert (done.code, message in done.err) == (2, True)
