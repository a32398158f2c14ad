"""What the projected risk margin and an ORSA path cost on the example, in processor time."""

import time
from collections.abc import Callable, Iterator
from tempfile import TemporaryDirectory

from benchmarks.measure import Entry
from lidstone.engine.analyses.studies import orsa
from lidstone.engine.api import load_close, value_close, write_example

ALONE = ["sensitivity=[]", "orsa.path=[]"]


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def run() -> Iterator[Entry]:
    """Each close is the engine's, without Prefect, sensitivities and reports."""
    with TemporaryDirectory() as small, TemporaryDirectory() as folder:
        write_example(small, 120)
        value_close(load_close(small, [*ALONE, "scenarios.count=100"]))  # compiles the kernels
        write_example(folder)
        close = load_close(folder, ALONE)
        on_drivers = load_close(folder, [*ALONE, "capital.risk_margin=drivers"])
    drivers, projected = (_seconds(lambda c=each: value_close(c)) for each in (on_drivers, close))
    yield Entry("forward: a close with drivers, seconds", drivers)
    yield Entry("forward: with the projected margin, seconds", projected)
    yield Entry.at_most(
        "forward: share that the projected margin adds", projected / drivers - 1, 0.15
    )
    path = _seconds(lambda: orsa.study(close, 5))
    yield Entry("forward: a five-year ORSA path, seconds", path)
    yield Entry.at_most("forward: that path, in closes", path / projected, 6)
