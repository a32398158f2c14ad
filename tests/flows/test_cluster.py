"""On real clusters of worker processes, on loopback."""

import os
import signal
from itertools import count

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from lidstone.engine.api import InputError, load_close
from lidstone.engine.core.pointers import figures
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.term import term
from lidstone.engine.products.policies import CHUNK_ROWS
from lidstone.flows.close import quarterly_close
from lidstone.tasks import cluster
from lidstone.tasks.run_folder import Run
from tests.folders import value, write_close, write_plain_example

pytestmark = pytest.mark.usefixtures("server")


@pytest.fixture(scope="module")
def workers():
    with (
        LocalCluster(n_workers=2, **cluster._ON_LOOPBACK) as own,
        Client(own, set_as_default=False) as client,
    ):
        yield client


def close_on(workers, folder, *overrides):
    overrides = [f"dask.address={workers.scheduler.address}", *overrides]
    return Run(quarterly_close(folder, folder.parent / "run", overrides, False))


def kill_one(workers):
    os.kill(next(iter(workers.run(os.getpid).values())), signal.SIGKILL)


def assert_same_as_on_threads(run, folder):
    expected, found = value(folder), dict(figures(run.results))
    assert [at for at, figure in figures(expected.results) if found[at] != figure][:5] == []
    assert pd.read_parquet(run.folder / "policies.parquet").equals(expected.policies)


@pytest.fixture
def three_chunks(tmp_path):
    write_portfolios(tmp_path / "close", [term], 2 * CHUNK_ROWS + 1, 1)
    return tmp_path / "close"


def test_workers_that_share_the_disk_are_sent_no_policies(workers, three_chunks, monkeypatch):
    sent, by_place = [], cluster.pickled_by_place

    def noting(step):
        sent.append(by_place(step))
        return sent[-1]

    monkeypatch.setattr(cluster, "pickled_by_place", noting)
    monkeypatch.setattr(cluster, "in_order", None)  # this process shares out no chunk
    assert_same_as_on_threads(close_on(workers, three_chunks), three_chunks)
    sums = load_close(three_chunks).portfolios["term"].policies["sum_assured"]
    assert b"write_policies" in sent[-1]
    assert not any(sums[:10].tobytes() in each for each in sent)


def test_workers_without_the_disk_get_chunks_although_one_is_killed(
    workers, three_chunks, monkeypatch
):
    spread, killed = cluster._spread, []

    def killing(*arguments):
        for result in spread(*arguments):
            killed.append(killed or kill_one(workers))  # with the other chunks under way
            yield result

    monkeypatch.setattr(cluster, "_spread", killing)
    monkeypatch.setattr(cluster, "_leave_a_mark", lambda folder: folder / "on another disk")
    assert_same_as_on_threads(close_on(workers, three_chunks), three_chunks)
    assert len(killed) >= 3


def test_every_step_gives_the_same_figures_on_workers_although_one_is_killed(
    workers, tmp_path, monkeypatch
):
    write_plain_example(folder := tmp_path / "close", 300)
    on_a_worker, steps = cluster._on_a_worker, count(1)

    def killing(client, step):
        if next(steps) == 6:  # with other steps under way
            kill_one(workers)
        on_a_worker(client, step)

    monkeypatch.setattr(cluster, "_on_a_worker", killing)
    assert_same_as_on_threads(close_on(workers, folder), folder)
    assert next(steps) > 20


def test_a_step_whose_files_a_worker_cannot_reach_runs_in_the_flow(workers, tmp_path, caplog):
    def step(flow=os.getpid()):  # noqa: B008  # the default is this process
        (tmp_path / ("done" if os.getpid() == flow else "absent/done")).touch()

    cluster._on_a_worker(workers, step)
    assert (tmp_path / "done").exists()
    assert "so it runs here" in caplog.text


def test_a_local_cluster_is_started_for_the_run(tmp_path):
    folder = write_close(tmp_path / "close")
    run = Run(
        quarterly_close(folder, tmp_path / "run", ["dask={address='local', workers=1}"], False)
    )
    assert run.results == value(folder).results
    assert "Connect to the cluster" in [step.name for step in run.manifest.steps]


def test_workers_with_other_code_are_refused(workers, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "code_hash", os.getpid)
    with pytest.raises(InputError, match="or have another version"):
        quarterly_close(
            write_close(tmp_path), tmp_path / "run", [f"dask.address={workers.scheduler.address}"]
        )
