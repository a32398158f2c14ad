"""`lidstone check` on the example, beside the release's."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import release, release_example, today
from benchmarks.example import beside_the_release
from benchmarks.measure import Entry

_REPEATS = 4


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as scratch:
        folder = release_example(Path(scratch))
        pairs = [
            [version.timed("check", folder) for version in (today(), release())]
            for _ in range(_REPEATS)
        ]
    best = [min(each, key=lambda timing: timing.seconds) for each in zip(*pairs, strict=True)]
    yield from beside_the_release("check", *best, 0.5)
    yield Entry.at_most("check: lidstone --help, seconds", today().timed("--help").seconds, 1)
