"""The quarterly return of a company with 100,000 assets, from its stored run to the XBRL file."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import Entry, in_own_process, peak_gigabytes
from lidstone.engine.api import load_close, value_close, write_example
from lidstone.engine.example.assets import Mix, synthetic_assets
from lidstone.engine.example.identified import identified
from lidstone.engine.example.part import VALUATION_DATE
from lidstone.engine.inputs.filing import read_return
from lidstone.reports.xbrl import write_instance
from lidstone.tasks.run_folder import Request, Run, write_manifest, write_results

FEW, MANY = 25_000, 100_000
MOST_GIGABYTES, MOST_TIME_PER_ASSET = 1.0, 1.25  # the second is that of MANY over that of FEW
_CHEAP = ["scenarios.count=20", "sensitivity=[]", "curve.volatility_adjustment=false"]


def _close(folder: Path, count: int) -> None:
    write_example(inputs := folder / "close", policies=60)
    mix, random = Mix(0, 0.8, 0.15, 0.05), np.random.default_rng(1)
    more = synthetic_assets("shareholders", 1e3 * count, mix, round(count / 0.98), random)
    more = more[more["class"] != "cash"].assign(asset_id=lambda table: "M" + table["asset_id"])
    own = pd.read_csv(inputs / "assets.csv", dtype=str)
    whole = pd.concat([own, identified(more, VALUATION_DATE, len(own) + 10)])
    whole.to_csv(inputs / "assets.csv", index=False)
    close = load_close(inputs, _CHEAP)
    (run := folder / "run").mkdir()
    write_manifest(run, write_results(run, close, value_close(close), Request()), [])


def _file(folder: Path) -> tuple[float, float, int]:
    """Return the processor seconds, the peak of memory in GB, and the bytes written."""
    start = time.process_time()
    with (folder / "return.xbrl").open("wb") as file:
        write_instance(read_return(Run(folder / "run"), annual=False), file)
        return time.process_time() - start, peak_gigabytes(), file.tell()


def run() -> Iterator[Entry]:
    seconds = {}
    for count in (FEW, MANY):
        with TemporaryDirectory() as name:
            in_own_process(_close, Path(name), count)
            seconds[count], gigabytes, size = in_own_process(_file, Path(name))
        yield Entry(f"filing, {count:,} assets: processor seconds", seconds[count])
        yield Entry(f"filing, {count:,} assets: MB written", size / 1e6)
        yield Entry.at_most(f"filing, {count:,} assets: GB of memory", gigabytes, MOST_GIGABYTES)
    growth = seconds[MANY] / MANY / (seconds[FEW] / FEW)
    yield Entry.at_most("filing: time per asset, large over small", growth, MOST_TIME_PER_ASSET)
