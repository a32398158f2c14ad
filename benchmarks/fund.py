"""The with-profit fund: 60 years, 500 assets, ten technical rates."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks import fund_by_policy
from benchmarks.measure import Entry, best_time, in_own_process, largest_gap, peak_gigabytes
from lidstone.engine.close.plan import base_economy
from lidstone.engine.example import with_profit as example
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.products.with_profit.fund import run as fund_run
from lidstone.engine.products.with_profit.fund.base_run import base_obligations, base_run
from lidstone.engine.valuation.valuer import Valuer

FEW, SUBSET, MILLION = 1000, 5000, 1_000_000


def write_fund(folder: Path, rows: int) -> None:
    """Every fiftieth policy is new, and runs for 60 years."""

    def book(count: int, random: np.random.Generator):
        policies = example.endowments(count, random)
        long = ["age_at_entry", "term_years", "premium_years", "duration_months"]
        policies.loc[::50, long] = 20, 60, 60, 0
        return example.with_its_fund(policies, 500, random)

    write_portfolios(folder, [book], rows, 1)


def _opened(folder: Path, scenarios: int):
    close = load_close(folder, [f"scenarios.count={scenarios}"])
    return close.funds["main"], base_economy(close)[0]


def _valuation(folder: Path, scenarios: int) -> Callable[[], object]:
    """The matrices, the fund, its bounds, and each policy's FDB."""
    fund, economy = _opened(folder, scenarios)

    def work():
        declared = base_run("main", fund, base_obligations(fund, 2), economy, 2)[2]
        ((product, rows),) = fund.members.values()
        return Valuer(product, rows, replace(economy, declarations={"main": declared}), 2).value()

    return work


def _peak(folder: Path) -> float:
    _valuation(folder, 5000)()
    return peak_gigabytes()


def _by_policy(folder: Path) -> tuple[float, float]:
    """Seconds in 500 scenarios, and the largest gap to the matrix route."""
    fund, economy = _opened(folder, 500)
    obligations = base_obligations(fund)
    ours = fund_run.run_fund(fund, obligations, economy, 2)
    with patch.object(fund_run, "run_off", fund_by_policy.prepared(fund)):
        seconds, theirs = best_time(lambda: fund_run.run_fund(fund, obligations, economy, 2), 5)
    values = ours.values.discretionary, theirs.values.discretionary
    return seconds, largest_gap(*values, ours.market_value)


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as name:
        folders = {rows: Path(name) / str(rows) for rows in (FEW, SUBSET, MILLION)}
        for rows, folder in folders.items():
            in_own_process(write_fund, folder, rows)
        peak = in_own_process(_peak, folders[MILLION])
        cases = {(s, n): _valuation(folders[n], s) for s in (100, 5000) for n in (FEW, MILLION)}
        # In turns, so that a slow spell of the machine meets all four.
        rounds = [{case: best_time(work, 1)[0] for case, work in cases.items()} for _ in range(6)]
        best = {case: min(each[case] for each in rounds) for case in cases}
        for (scenarios, rows), seconds in best.items():
            yield Entry(f"fund: {scenarios:,} scenarios, {rows:,} policies, seconds", seconds)
        added = {s: best[s, MILLION] - best[s, FEW] for s in (100, 5000)}
        (small, _), (large, gap) = _by_policy(folders[FEW]), _by_policy(folders[SUBSET])
    # Seconds vary by a third between runs on a shared machine.
    yield Entry.at_most("fund: time added at 5,000 over at 100", added[5000] / added[100], 4 / 3)
    yield Entry.at_most("fund: peak memory of the million, GB", peak, 2)
    yield Entry.at_most("fund: largest gap to the policy-by-policy fund", gap, 1e-10)
    scaled = 10 * (small + (large - small) * (MILLION - FEW) / (SUBSET - FEW))
    yield Entry("fund: policy by policy, scaled to the million, seconds", scaled)
    yield Entry.at_least("fund: times policy by policy", scaled / best[5000, MILLION], 100)
