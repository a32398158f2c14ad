"""The whole close of a million policies as a user runs it, beside one projection by lifelib."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import Timing, release_example, today
from benchmarks.measure import Entry, in_own_process


def lifelib_seconds() -> float:
    """Return the time of BasicTerm_ME for a million rows, in ten warm batches."""
    from benchmarks.term import lifelib_model

    peer, _ = lifelib_model()
    peer.result_pv()
    seconds = 0.0
    for _ in range(10):
        peer.clear_all()
        start = time.perf_counter()
        peer.result_pv()
        seconds += time.perf_counter() - start
    return seconds


def timed_close(policies: int, scenarios: int) -> Timing:
    """Close the release's example at this size, with all its documents."""
    with TemporaryDirectory() as scratch:
        folder = release_example(Path(scratch), policies)
        return today().run_afresh(folder, "--set", f"scenarios.count={scenarios}")[0]


def run() -> Iterator[Entry]:
    close, peer = timed_close(1_000_000, 5_000), in_own_process(lifelib_seconds)
    yield Entry("close: seconds", close.seconds)
    yield Entry("close: of which rendering, seconds", close.steps["Render the reports"])
    yield Entry("close: processor seconds", close.processor_seconds)
    yield Entry("close: lifelib's one projection, seconds", peer)
    yield Entry.at_most("close: times lifelib", close.seconds / peer, 1)
    yield Entry.at_most("close: peak memory of all processes, GB", close.gigabytes, 3)
