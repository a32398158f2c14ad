"""What the projected risk margin and an ORSA path cost on the example, in processor time."""

import time
from collections.abc import Callable, Iterator
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measure import Entry
from lidstone.engine.analyses.studies import orsa
from lidstone.engine.api import load_close, write_example
from lidstone.engine.close.plan import run_close
from lidstone.engine.close.runner import Runner
from lidstone.engine.valuation.future_losses import future_losses

ALONE = ["sensitivity=[]", "reverse_stress=[]", "orsa.path=[]"]


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


class _Timing(Runner):
    """Times the margin's steps within one close, since two closes differ by more than those."""

    on_margin = 0.0

    def start(self, title: str, step: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
        start = time.process_time()
        result = super().start(title, step, *arguments, **named)
        if step is future_losses:
            self.on_margin += time.process_time() - start
        return result


def run() -> Iterator[Entry]:
    """Each close is the engine's, without Prefect, sensitivities and reports."""
    with TemporaryDirectory() as small, TemporaryDirectory() as folder:
        write_example(small, 120)
        run_close(load_close(small, [*ALONE, "scenarios.count=100"]))  # loads the kernels
        write_example(folder)
        reading = _seconds(lambda: load_close(folder, ALONE))
        close = load_close(folder, ALONE)
    timing = _Timing()
    whole = reading + _seconds(lambda: run_close(close, timing))
    yield Entry("forward: a close, seconds", whole)
    yield Entry("forward: of those, projecting for the margin", timing.on_margin)
    yield Entry.at_most(
        "forward: share that the projected margin adds",
        timing.on_margin / (whole - timing.on_margin),
        0.15,
    )
    path = reading + _seconds(lambda: orsa.study(close, 5))
    yield Entry("forward: a five-year ORSA path, seconds", path)
    yield Entry.at_most("forward: that path, in closes", path / whole, 6)
