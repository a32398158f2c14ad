"""The kernels' machine code, and two threads beside two processes."""

import os
import re
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Entry, best_time, in_own_process

_PACKED, _SCALAR = (rf"\bv(?:fn?m(?:add|sub)\d+|mul|add|sub|div){kind}\b" for kind in ("pd", "sd"))


def _instructions(folder: str) -> dict[str, tuple[int, int]]:
    """Compiled afresh, since cached code cannot be shown."""
    os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "kernels"))
    from numba.core.dispatcher import Dispatcher

    from lidstone.engine.api import load_close, value_close, write_example

    write_example(Path(folder, "close"), 600)
    value_close(load_close(Path(folder, "close")))
    found: dict[str, tuple[int, int]] = {}
    for name, module in [each for each in sys.modules.items() if each[0].startswith("lidstone")]:
        own = [
            f for f in vars(module).values() if isinstance(f, Dispatcher) and f.__module__ == name
        ]
        if code := [text for kernel in own for text in kernel.inspect_asm().values()]:
            counts = [(len(re.findall(_PACKED, c)), len(re.findall(_SCALAR, c))) for c in code]
            found[name.removeprefix("lidstone.engine.")] = max(counts)
    return found


def _annuities(folder: str, threads: int, start_at: float = 0.0) -> float:
    from lidstone.engine.api import load_close
    from lidstone.engine.products.protocol import Economy
    from lidstone.engine.valuation.stages import Valuer

    close = load_close(folder)
    portfolio = close.portfolios["annuity"]
    valuer = Valuer(portfolio.product, portfolio.policies, Economy(close.risk_free.curve), threads)
    valuer.value()
    time.sleep(max(start_at - time.time(), 0))
    return best_time(valuer.value, 8)[0]


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as folder:
        for name, (packed, scalar) in in_own_process(_instructions, folder).items():
            yield Entry(
                f"{name}: vector share of arithmetic, %", 100 * packed / max(packed + scalar, 1)
            )
        from lidstone.engine.example.annuity import annuity
        from lidstone.engine.example.company import write_portfolios

        write_portfolios(Path(folder), [annuity], 300_000, 1)
        one, two = (_annuities(folder, threads) for threads in (1, 2))
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            together = max(pool.map(_annuities, [folder] * 2, [1, 1], [time.time() + 8] * 2))
    yield Entry("gain from two processes", 2 * one / together)
    yield Entry("gain from two threads", one / two)
    yield Entry.at_least("two threads' gain over two processes'", together / (2 * two), 0.9)
