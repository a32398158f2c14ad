"""What each further million policies costs the flow's own process, when Dask does the valuing.

The cluster is local, so its workers share the disk, and its scheduler counts as the flow's.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import release, release_example, today
from benchmarks.measure import Entry

FEW, MANY = 100_000, 1_000_000
_OPTIONS = ("--no-report", "--set", "dask.address=local", "--set", "scenarios.count=5000")
_COSTS = {"own_seconds": "processor seconds", "own_gigabytes": "GB"}


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as scratch:
        folders = [release_example(Path(scratch), policies) for policies in (FEW, MANY)]
        timings = [
            [version.run_afresh(folder, *_OPTIONS)[0] for folder in folders]
            for version in (today(), release())
        ]
    for cost, unit in _COSTS.items():
        ours, theirs = (
            (getattr(many, cost) - getattr(few, cost)) * 1e6 / (MANY - FEW) for few, many in timings
        )
        name = f"cluster: the flow's {unit} for each million policies"
        yield Entry(name, ours)
        yield Entry(f"{name}, in the release", theirs)
        yield Entry.at_most(f"{name}, times the release's", ours / theirs, 0.1)
