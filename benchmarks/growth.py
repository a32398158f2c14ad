"""How a close's time and memory grow with its policies, and with its scenarios."""

from collections.abc import Iterator

from benchmarks.close import timed_close
from benchmarks.measure import Entry


def run() -> Iterator[Entry]:
    whole = timed_close(1_000_000, 5_000)
    for what, size in (("policies", (100_000, 5_000)), ("scenarios", (1_000_000, 500))):
        tenth, name = timed_close(*size), f"growth: ten times the {what}"
        yield Entry(f"growth: with a tenth of the {what}, seconds", tenth.seconds)
        yield Entry.at_most(f"{name}, times as long", whole.seconds / tenth.seconds, 10)
        yield Entry.at_most(f"{name}, times the memory", whole.gigabytes / tenth.gigabytes, 10)
