"""Reading and checking a million term policies, beside pyarrow's bare reader on the same file."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow.csv

from benchmarks.measure import Entry, best_time
from lidstone.engine.api import InputError, load_close
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.term import term

ROWS, TARGET = 1_000_000, 5


def _read(folder: Path) -> int:
    try:
        return len(load_close(folder).portfolios["term"].policies)
    except InputError as error:
        str(error)  # the message is part of the work
        return -error.count


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as name:
        write_portfolios(folder := Path(name), [term], ROWS, 1)
        clean = pd.read_csv(file := folder / "term.csv")
        cases = {
            "clean": (clean, ",", ROWS),
            "shuffled": (clean.sample(frac=1, random_state=1), ",", ROWS),
            "decimal commas": (clean, ";", ROWS),
            "bad sex": (clean.assign(sex="X"), ",", -ROWS),
            "bad amounts": (clean.assign(sum_assured="n/a"), ",", -ROWS),
            "bad ages": (clean.assign(age_at_entry=128), ",", -ROWS),
        }
        for case, (table, delimiter, expected) in cases.items():
            table.to_csv(file, sep=delimiter, decimal="," if delimiter == ";" else ".", index=False)
            options = pyarrow.csv.ParseOptions(delimiter=delimiter)
            bare, _ = best_time(lambda o=options: pyarrow.csv.read_csv(file, parse_options=o), 5)
            ours, found = best_time(lambda: _read(folder), 5)
            assert found == expected, found
            yield Entry(f"reading, {case}: pyarrow, seconds", bare)
            yield Entry(f"reading, {case}: seconds", ours)
            yield Entry.at_most(f"reading, {case}: times pyarrow", ours / bare, TARGET)
