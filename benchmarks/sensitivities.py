"""What one more sensitivity costs on the example, beside one valuation without its reports."""

import time
from collections.abc import Callable, Iterator
from tempfile import TemporaryDirectory

from benchmarks.measure import Entry
from lidstone.engine.analyses.quarter import close_and_analyse
from lidstone.engine.analyses.sensitivities import sensitivity
from lidstone.engine.api import load_close, write_example
from lidstone.engine.close.runner import RememberingRunner
from lidstone.engine.valuation.what_if_settings import STANDARD_SENSITIVITIES

_REPEATS = 2


def _seconds(work: Callable[..., object], *arguments: object) -> float:
    """Return the least processor time of several calls, over all threads."""
    times = []
    for _ in range(_REPEATS):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as folder:
        write_example(folder)
        close = load_close(folder, ["sensitivity=[]"])
    base = close_and_analyse(close, runner := RememberingRunner()).results.as_answer
    valuation = _seconds(lambda: close_and_analyse(close, RememberingRunner()))
    yield Entry("sensitivities: one valuation, processor seconds", valuation)
    for asked in STANDARD_SENSITIVITIES:
        seconds = _seconds(sensitivity, close, asked, base, runner)
        most = 1 / 3 if asked.equity or asked.property or asked.spreads else 1
        yield Entry(f"sensitivities: {asked.name}, processor seconds", seconds)
        yield Entry.at_most(f"sensitivities: {asked.name}, valuations", seconds / valuation, most)
