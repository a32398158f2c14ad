"""The example's close on a machine that has compiled nothing yet, beside the release's."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import release, release_example, today
from benchmarks.example import beside_the_release
from benchmarks.measure import Entry


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as name:
        folder = release_example(scratch := Path(name))
        ours, theirs = (
            version.on_a_new_machine(scratch / f"{own} caches").run(folder, scratch / f"{own} runs")
            for own, version in (("our", today()), ("their", release()))
        )
    assert ours.compiled
    assert theirs.compiled
    yield from beside_the_release("first run", ours, theirs, 0.7)
