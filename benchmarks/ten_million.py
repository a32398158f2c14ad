"""The close of ten million policies."""

from collections.abc import Iterator

from benchmarks.close import lifelib_seconds, timed_close
from benchmarks.measure import Entry, in_own_process


def run() -> Iterator[Entry]:
    close, peer = timed_close(10_000_000, 5_000), in_own_process(lifelib_seconds)
    yield Entry("ten million: seconds", close.seconds)
    yield Entry("ten million: processor seconds", close.processor_seconds)
    yield Entry.at_most("ten million: times lifelib's million", close.seconds / peer, 5)
    yield Entry.at_most("ten million: peak memory of all processes, GB", close.gigabytes, 6)
