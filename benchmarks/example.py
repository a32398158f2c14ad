"""The example's close beside the release's: afresh, again with nothing changed, and today's own."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import Timing, release, release_example, today
from benchmarks.measure import Entry


def beside_the_release(name: str, ours: Timing, theirs: Timing, most: float) -> Iterator[Entry]:
    yield Entry(f"{name}: seconds", ours.seconds)
    yield Entry(f"{name}: processor seconds", ours.processor_seconds)
    yield Entry(f"{name}: the release, seconds", theirs.seconds)
    yield Entry(f"{name}: the release, processor seconds", theirs.processor_seconds)
    yield Entry.at_most(f"{name}: times the release", ours.seconds / theirs.seconds, most)


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as name:
        folder = release_example(scratch := Path(name))
        theirs, their_runs = release().run_afresh(folder)
        ours, our_runs = today().run_afresh(folder)
        yield from beside_the_release("example", ours, theirs, 0.6)
        again = today().run(folder, our_runs), release().run(folder, their_runs)
        yield from beside_the_release("example again", *again, 0.4)
        today().timed("init", scratch / "fuller")
        fuller, _ = today().run_afresh(scratch / "fuller")
        yield from beside_the_release("today's fuller example", fuller, theirs, 2)
