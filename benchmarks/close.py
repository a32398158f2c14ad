"""The whole close of a million policies as a user runs it, beside one projection by lifelib."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Entry, in_own_process

LIDSTONE = Path(sys.executable).with_name("lidstone")


def _lifelib() -> float:
    """Ten warm batches of 100,000 rows."""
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


def timed_close(policies: int, scenarios: int) -> tuple[float, float, dict[str, float]]:
    """Seconds, the peak of memory in GB, and the steps' seconds. The step cache starts empty."""
    with TemporaryDirectory() as name:
        folder, quiet = Path(name), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.check_call(
            [LIDSTONE, "init", folder / "close", "--policies", str(policies)], **quiet
        )
        command = [LIDSTONE, "run", folder / "close", "--out", folder / "run"]
        start = time.perf_counter()
        process = subprocess.Popen([*command, "--set", f"scenarios.count={scenarios}"], **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        assert os.waitstatus_to_exitcode(status) in (0, 3)
        steps = json.loads((folder / "run" / "manifest.json").read_bytes())["steps"]
    peak = usage.ru_maxrss / 1e9 * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak, {step["name"]: step["seconds"] for step in steps}


def run() -> Iterator[Entry]:
    timed_close(600, 500)  # so that the kernels are compiled
    seconds, peak, steps = timed_close(1_000_000, 5_000)
    peer = in_own_process(_lifelib)
    yield Entry("close: seconds", seconds)
    yield Entry("close: of which rendering, seconds", steps["Render the reports"])
    yield Entry("close: lifelib's one projection, seconds", peer)
    yield Entry.at_most("close: times lifelib", seconds / peer, 5)
    yield Entry.at_most("close: peak memory, GB", peak, 4)
    for what, size in (("policies", (100_000, 5_000)), ("scenarios", (1_000_000, 500))):
        less, lower, _ = timed_close(*size)
        yield Entry(f"close: with a tenth of the {what}, seconds", less)
        yield Entry.at_most(f"close: ten times the {what}, times as long", seconds / less, 10)
        yield Entry.at_most(f"close: ten times the {what}, times the memory", peak / lower, 10)
    start = time.perf_counter()
    subprocess.check_output([LIDSTONE, "--help"])
    yield Entry.at_most("close: lidstone --help, seconds", time.perf_counter() - start, 1)
