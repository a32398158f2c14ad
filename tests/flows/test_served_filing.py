import shutil

import pytest
from starlette.testclient import TestClient

from lidstone.engine.inputs.filing import read_return
from lidstone.flows.server.site import site
from lidstone.tasks.service import RUNS, SITE, Service
from tests.engine.filing.runs import instance
from tests.engine.filing.small import BOND, FILING, small_run


@pytest.mark.slow
def test_a_served_run_offers_its_returns_or_says_what_they_lack(tmp_path):
    run = small_run(tmp_path / "d", BOND)
    runs = {
        "june": run,
        "none": small_run(tmp_path / "a", filing=None),
        "year": small_run(tmp_path / "b", filing=FILING | {"year_end_month": 6}),
        "faulty": small_run(tmp_path / "c", BOND | {"isin": "US0378331006"}),
    }
    for name, each in runs.items():
        shutil.copytree(each.folder, tmp_path / RUNS / name)
    service = Service(root=tmp_path, cron="", timezone="UTC", wait_seconds=0, retry_seconds=0)

    def get(path):
        return TestClient(site(service)).get(f"{SITE}/{RUNS}/{path}")

    assert get("june/filing.xbrl").content == instance(read_return(run, annual=False))
    assert b"/ars.xsd" in get("year/annual-filing.xbrl").content
    assert get("june/annual-filing.xbrl").status_code == get("none/filing.xbrl").status_code == 404
    refusal = get("faulty/filing.xlsx")
    assert (refusal.status_code, "column isin" in refusal.text) == (409, True)
