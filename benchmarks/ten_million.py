"""The close of ten million policies. It needs about 16 GB, so it runs only when it is named."""

from collections.abc import Iterator

from benchmarks.close import timed_close
from benchmarks.measure import Entry


def run() -> Iterator[Entry]:
    close = timed_close(10_000_000, 5_000)
    seconds, peak = close.seconds, close.gigabytes
    yield Entry("close of 10,000,000 policies: seconds", seconds)
    yield Entry("close of 10,000,000 policies: peak memory, GB", peak)
