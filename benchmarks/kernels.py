"""The kernels: their machine code, their distance from the processor's limit, and their threads."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Barrier
from typing import Any

import numpy as np

from benchmarks.measure import Entry, best_time, in_own_process

POLICIES, SCENARIOS, ROUNDS = 1_000_000, 5_000, 5
_ALL = "all parts side by side"
_PACKED, _SCALAR = (rf"\bv?(?:mul|add|sub|div){kind}\b" for kind in ("pd", "sd"))


def _workloads(folder: Path) -> dict[str, Callable[[int], object]]:
    """The example's parts as a close runs them. Each takes the number of threads."""
    from lidstone.engine.api import load_close
    from lidstone.engine.close.plan import with_scenarios
    from lidstone.engine.market.scenarios.generator import ScenarioGenerator
    from lidstone.engine.products.protocol import Economy
    from lidstone.engine.products.with_profit.fund import base_run as fund
    from lidstone.engine.products.with_profit.fund.run import run_fund
    from lidstone.engine.valuation.life_stresses import value_with_life_stresses
    from lidstone.engine.valuation.stress import life_stresses
    from lidstone.engine.valuation.valuer import Valuer

    close = load_close(folder / "close", [f"scenarios.count={SCENARIOS}"])
    market, main = with_scenarios(close)[0], close.funds["main"]
    base = Economy.of(market)
    economies = {}
    for unit in close.units.values():
        economies |= dict.fromkeys(unit.portfolios, unit.economy(market))

    def portfolio(name: str, threads: int) -> object:
        read = close.portfolios[name]
        valuer = Valuer(read.product, read.policies, economies[name], threads)
        return value_with_life_stresses(valuer, life_stresses(close.rules))

    return {name: partial(portfolio, name) for name in close.portfolios} | {
        "fund": partial(run_fund, main, fund.base_obligations(main), base),
        "scenarios": lambda threads: ScenarioGenerator(
            market.esg, market.calibration, base.curve, threads
        ).scenarios(base.curve),
    }


def _instructions(folder: Path) -> dict[str, tuple[int, int]]:
    """Compiled afresh, since cached code cannot be shown."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "shown")
    from numba.core.dispatcher import Dispatcher

    for work in _workloads(folder).values():
        work(1)
    found: dict[str, tuple[int, int]] = {}
    for name, module in [each for each in sys.modules.items() if each[0].startswith("lidstone")]:
        own = [
            f for f in vars(module).values() if isinstance(f, Dispatcher) and f.__module__ == name
        ]
        if code := [text for kernel in own for text in kernel.inspect_asm().values()]:
            counts = [(len(re.findall(_PACKED, c)), len(re.findall(_SCALAR, c))) for c in code]
            found[name.removeprefix("lidstone.engine.")] = max(counts)
    return found


def _operations(folder: Path) -> dict[str, int]:
    """Compiled afresh, so that each + − × ÷ also adds its width to a counter."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "counted")
    from llvmlite import ir

    counter, whole = np.zeros(1, dtype=np.int64), ir.IntType(64)

    def counting(emit: Any) -> Any:
        def operation(builder: Any, left: Any, *rest: Any, **named: Any) -> Any:
            place = builder.inttoptr(whole(counter.ctypes.data), whole.as_pointer())
            width = whole(getattr(left.type, "count", 1))
            builder.store(builder.add(builder.load(place), width), place)
            return emit(builder, left, *rest, **named)

        return operation

    for name in ("fadd", "fsub", "fmul", "fdiv"):
        setattr(ir.IRBuilder, name, counting(getattr(ir.IRBuilder, name)))
    found = {}
    for name, work in _workloads(folder).items():
        counter[0] = 0
        work(1)
        found[name] = int(counter[0])
    return found


def _limit() -> float:
    """Operations a second on one core: twelve independent chains, on lanes, in registers."""
    from numba import njit

    from lidstone.engine.core.kernels.lanes import WIDTH, add_to, lane_table, load

    @njit
    def chains(table, rounds):  # type: ignore[no-untyped-def]
        x, a, b, c = load(table, 0), load(table, 1), load(table, 2), load(table, 3)
        d, e, f, g = load(table, 4), load(table, 5), load(table, 6), load(table, 7)
        h, i, j, k, m = load(table, 8), load(table, 9), a + x, b + x, c + x
        for _ in range(rounds):
            a, b, c, d, e, f = a * x, b * x, c * x, d * x, e * x, f * x
            g, h, i, j, k, m = g + x, h + x, i + x, j + x, k + x, m + x
        add_to(table, 1, (a + b + c + d + e + f + g + h + i + j + k + m) * 0.0)

    table, rounds = lane_table(10), 20_000_000
    table[...] = 1
    return 12 * WIDTH * rounds / best_time(lambda: chains(table, rounds), 5)[0]


def _side_by_side(parts: dict[str, Callable[[int], object]], threads: int) -> None:
    """As in the flow, where one step's kernels run while another builds its tables."""
    with ThreadPoolExecutor(1 if threads == 1 else 4) as steps:
        list(steps.map(lambda work: work(threads), parts.values()))


def _seconds(folder: Path, together: Barrier, leads: bool) -> dict[str, Any]:
    """Median seconds on one thread, on two, and in two processes at once. The three take turns,
    so that a machine whose speed drifts favours none."""
    found, parts = {}, _workloads(folder)
    for name, work in (parts | {_ALL: partial(_side_by_side, parts)}).items():
        work(1)
        times = np.zeros((ROUNDS, 3))
        for turn, way in np.ndindex(times.shape):
            together.wait()
            start = time.perf_counter()
            if leads or way == 2:
                work(2 if way == 1 else 1)
            together.wait()
            times[turn, way] = time.perf_counter() - start
        found[name] = np.median(times, axis=0)
    return found


def run() -> Iterator[Entry]:
    from lidstone.engine.api import write_example

    spawning = get_context("spawn")
    with TemporaryDirectory() as name, spawning.Manager() as manager:
        write_example((folder := Path(name)) / "close", POLICIES)
        with ProcessPoolExecutor(2, spawning) as pool:
            shown, counted = (pool.submit(each, folder) for each in (_instructions, _operations))
        limit = in_own_process(_limit)
        with ProcessPoolExecutor(2, spawning) as pool:
            seconds, _ = pool.map(partial(_seconds, folder, manager.Barrier(2)), (True, False))
    for module, (packed, scalar) in shown.result().items():
        yield Entry(f"{module}: vector instructions, %", 100 * packed / max(packed + scalar, 1))
    yield Entry("the processor's limit, billion operations a second", limit / 1e9)
    for part, (one, two, beside) in seconds.items():
        yield Entry(f"{part}: one thread, seconds", one)
        if operations := counted.result().get(part):
            yield Entry(f"{part}: share of the limit, %", 100 * operations / one / limit)
        yield Entry(f"{part}: gain from two threads", one / two)
        yield Entry(f"{part}: gain from two processes", 2 * one / beside)
    in_turn = sum(times for part, times in seconds.items() if part != _ALL)
    for how, (_, two, beside) in (("one by one", in_turn), ("side by side", seconds[_ALL])):
        yield Entry.at_least(f"{how}: threads' gain over processes'", beside / 2 / two, 0.9)
