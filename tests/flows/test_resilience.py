import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import count

import pytest
from prefect.settings import get_current_settings

from lidstone.flows.close import quarterly_close
from lidstone.tasks import audit, cache, folders, runners
from lidstone.tasks.run_folder import Run
from tests.folders import value, write_close

pytestmark = pytest.mark.usefixtures("server")

# It dies the n-th time that it has written something and not yet made it visible.
KILLED = """
import itertools, os, signal, sys
from lidstone.flows import cli, close
from lidstone.tasks import cache, finishing, run_folder

calls = itertools.count(1)
for module, name in [(cache, "hashes"), (run_folder, "store_inputs"), (finishing, "render"),
                     (run_folder, "hashes"), (close, "publish")]:
    def dying(*given, real=getattr(module, name), **named):
        if next(calls) == int(sys.argv[1]):
            os.kill(os.getpid(), signal.SIGKILL)
        return real(*given, **named)
    setattr(module, name, dying)
sys.exit(cli.main(sys.argv[2:]))
"""


def test_a_run_killed_at_each_step_leaves_nothing_and_resumes_to_the_same_figures(tmp_path):
    folder = write_close(tmp_path / "close")
    expected, resumed = value(folder).results, []
    environment = os.environ | {"PREFECT_API_URL": get_current_settings().api.url}
    for step in count(1):
        out = tmp_path / str(step) / "run"
        command = [
            sys.executable,
            "-c",
            KILLED,
            str(step),
            "run",
            folder,
            "--out",
            out,
            "--no-report",
        ]
        if (code := subprocess.run(command, env=environment, capture_output=True).returncode) == 0:
            break
        assert code == -signal.SIGKILL
        assert [path.name for path in out.parent.iterdir()] == [cache.CACHE_FOLDER]
        run = Run(quarterly_close(folder, out, report=False))
        assert run.results == expected
        assert list(out.parent.glob("*/.partial-*/")) == []
        resumed.append(sum(each.cached for each in run.manifest.steps))
    assert resumed == [0, 1, 1, 1, 2, 2]  # first the valuation is kept, and then the workbook


def test_two_closes_at_once_get_a_folder_each_and_their_own_figures(tmp_path):
    folder, stem = write_close(tmp_path / "close"), tmp_path / "runs" / "run"
    choices = [[], [], ["portfolio.term.lapse=0.3"]]
    with ThreadPoolExecutor(3) as pool:
        closing = [
            pool.submit(
                copy_context().run, quarterly_close, folder, stem, each, False, numbered=True
            )
            for each in choices
        ]
    runs = [Run(each.result()) for each in closing]
    assert sorted(run.folder.name for run in runs) == ["run-1", "run-2", "run-3"]
    for run, overrides in zip(runs, choices, strict=True):
        assert run.results == value(folder, *overrides).results
        assert audit.verify(run).passed


@pytest.mark.parametrize("where", [(runners, "write_result"), (folders.os, "fsync")])
def test_a_full_disk_gives_a_clear_error(lidstone, tmp_path, monkeypatch, where):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(*where, full)
    done = lidstone(
        "run", write_close(tmp_path / "close"), "--out", tmp_path / "runs" / "a", "--no-report"
    )
    assert (done.code, f"The disk that holds {tmp_path / 'runs'} is full" in done.err) == (1, True)
    assert not (tmp_path / "runs" / "a").exists()


def test_pruning_keeps_what_is_recent_or_in_use(lidstone, tmp_path):
    runs = tmp_path / "runs"
    quarterly_close(write_close(tmp_path / "close"), runs / "b", ["portfolio.term.lapse=0"], False)
    run = Run(quarterly_close(tmp_path / "close", runs / "a", report=False))
    stored = [each for each in (runs / cache.CACHE_FOLDER).iterdir() if each.is_dir()]
    os.utime(stored[0], (0, 0))
    with folders.staging_in(runs / cache.CACHE_FOLDER):
        assert "is in use" in lidstone("prune", runs).err
    assert lidstone("prune", runs, "--json").json["entries"] == 1
    assert lidstone("prune", tmp_path, "--days", "0", "--json").json["entries"] == len(stored) - 1
    assert audit.verify(run).passed
