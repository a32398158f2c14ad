"""What becomes of a form, and what the front page makes of a folder. No server runs."""

import asyncio
import shutil
from pathlib import Path

import httpx
import pytest
from starlette.responses import Response

from lidstone.engine.api import InputError, load_close
from lidstone.flows.server import submissions
from lidstone.flows.server.attempts import PrefectView
from lidstone.flows.server.forms import checked_overrides
from lidstone.flows.server.quarters import listed_quarters
from lidstone.flows.server.refusals import explanation
from lidstone.reports.front_page import Attempt, render_front_page
from lidstone.tasks.service import Service
from tests.folders import POLICIES, write_close

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def service(tmp_path):
    write_close(tmp_path / "2026Q2")
    return Service(root=tmp_path, cron="", timezone="UTC", wait_seconds=0, retry_seconds=1)


def test_each_line_of_a_box_is_an_override_unless_it_goes_on_with_a_list():
    boxes = ["a=1\r\n b.c = x \n\n", "", "d=[\n{e=1},\n{e=2}]\nf=3"]
    assert checked_overrides(boxes) == ["a=1", "b.c = x", "d=[\n{e=1},\n{e=2}]", "f=3"]


@pytest.mark.parametrize("later", ["scenarios . count=2", "scenarios={model='cir'}"])
def test_an_override_that_another_undoes_is_refused(later):
    with pytest.raises(InputError, match="would undo"):
        checked_overrides(["scenarios.count=1", later])


def test_a_misspelt_portfolio_is_named(service):
    overrides = ["portfolio.trem.lapse=0.2"]
    with pytest.raises(InputError) as refusal:
        load_close(service.root / "2026Q2", overrides)
    said = "\n".join(explanation(refusal.value, service, "2026Q2", overrides))
    assert "has no table 'trem'; did you mean 'term'?" in said


@pytest.mark.parametrize(
    ("second", "headers", "statuses", "runs"),
    [
        (b"form", {"Origin": "http://localhost"}, [201, 201], 1),
        (b"emptied form", {"Origin": "http://localhost"}, [201, 409], 1),
        (b"form", {}, [201, 201], 2),
    ],
)
def test_a_double_click_makes_one_run_and_a_script_two(second, headers, statuses, runs):
    made = []

    async def prefect(scope, receive, send):
        made.append(await receive())
        await asyncio.sleep(0.01)
        await Response("stored", 201)(scope, receive, send)

    async def click_twice():
        transport = httpx.ASGITransport(submissions.submitted_once(prefect, None))
        async with httpx.AsyncClient(transport=transport, headers=headers) as client:
            url = "http://localhost/api/deployments/1/create_flow_run"
            return await asyncio.gather(*(client.post(url, content=c) for c in (b"form", second)))

    assert [answer.status_code for answer in asyncio.run(click_twice())] == statuses
    assert len(made) == runs


def test_a_quarter_goes_through_its_states(service, monkeypatch, lidstone):
    def state(attempt=None):
        attempts = {"2026Q2": attempt} if attempt else {}
        monkeypatch.setattr(PrefectView, "attempts", lambda *_: attempts)
        (quarter,), unreadable = listed_quarters(service, PrefectView({}, []))
        assert "SECRET-ID" not in render_front_page("company", [quarter], unreadable)
        return quarter.state

    active, failed = Attempt("", active=True), Attempt("", active=False)
    assert [state(), state(active), state(failed)] == ["ready", "running", "failed"]
    (policies := service.root / "2026Q2" / "policies.csv").unlink()
    assert [state(), state(active)] == ["files missing"] * 2
    policies.write_text(POLICIES + "SECRET-ID,M,forty,10,14,2,100000,400\n")
    assert state() == "faulty input"
    run = shutil.copytree(FORMAT_1, service.root / "runs" / "first")
    assert [state(), state(active), state(failed)] == ["closed", "running", "closed"]
    assert lidstone("sign", run, "--name", "A", "--role", "B", "--final").code == 0
    assert [state(), state(active)] == ["final"] * 2
    (run / "results.json").write_text("{}")
    assert state() == "faulty input"
    assert len(listed_quarters(service, PrefectView({}, []))[1]) == 1


def test_the_page_warns_of_an_uncovered_mcr_and_compares_no_other_currency(service):
    for name in ("run-9", "run-10"):
        shutil.copytree(FORMAT_1, service.root / "runs" / name)
    (quarter,), _ = listed_quarters(service, PrefectView({}, []))
    page = render_front_page("company", [quarter], [])
    assert ("not cover the MCR" in page, "not cover the SCR" in page) == (True, False)
    later, earlier = quarter.runs
    assert later.name == "run-10"
    higher = {"solvency_ratio": earlier.results.solvency_ratio + 0.125}
    earlier.results = earlier.results.model_copy(update=higher)
    assert "−12.5 pp" in [row.change.text for row in later.compared_with(earlier)]
    earlier.results = earlier.results.model_copy(update={"currency": "CHF"})
    assert {row.change.value for row in later.compared_with(earlier)} == {None}
