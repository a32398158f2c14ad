"""On real clusters of worker processes, on loopback."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

from lidstone.engine.api import InputError
from lidstone.engine.core.pointers import figures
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


def test_a_cluster_gives_the_same_figures_although_a_worker_is_killed(
    workers, tmp_path, monkeypatch
):
    write_plain_example(folder := tmp_path / "close", 300)
    expected, spread, calls = value(folder).results, cluster._spread, []
    victim = next(iter(workers.run(os.getpid).values()))

    def killing(client, work, chunks):
        calls.append(work)
        for number, result in enumerate(spread(client, work, chunks)):
            if number == 2 and victim in alive:  # among a fund's chunks, with others under way
                os.kill(alive.pop(), signal.SIGKILL)
            yield result

    alive = [victim]
    monkeypatch.setattr(cluster, "_spread", killing)
    run = quarterly_close(
        folder, tmp_path / "run", [f"dask.address={workers.scheduler.address}"], False
    )
    found = dict(figures(Run(run).results))
    assert [at for at, figure in figures(expected) if found[at] != figure][:5] == []
    assert (alive, len(calls) > 30) == ([], True)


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
