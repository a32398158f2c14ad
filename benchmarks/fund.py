"""The with-profit fund: 60 years, 500 assets, ten technical rates."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks import fund_by_policy
from benchmarks.fund_management import under_her_rules
from benchmarks.measure import Entry, best_time, in_own_process, largest_gap, peak_gigabytes
from lidstone.engine.close.plan import base_economy
from lidstone.engine.example import euro_fund
from lidstone.engine.example import with_profit as example
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.products.with_profit.fund import run as fund_run
from lidstone.engine.products.with_profit.fund.base_run import base_obligations, base_run
from lidstone.engine.valuation.valuer import Valuer

FEW, SUBSET, MILLION = 1000, 5000, 1_000_000
_PORTFOLIO = {"main": {"bonus": "simple"}, "euro": {"contract_boundary": "maturity"}}


def write_fund(folder: Path, rows: int) -> None:
    """Every fiftieth policy is new, and runs for 60 years."""

    def book(count: int, random: np.random.Generator):
        policies = example.endowments(count, random)
        long = ["age_at_entry", "term_years", "premium_years", "duration_months"]
        policies.loc[::50, long] = 20, 60, 60, 0
        return example.with_its_fund(policies, 500, random)

    write_portfolios(folder, [book], rows, 1)


def _write_accounts(folder: Path) -> None:
    """They too run for 60 years, in a fund of 500 assets."""

    def book(count: int, random: np.random.Generator):
        part = euro_fund.with_their_fund(euro_fund.accounts(count, random), None, 500, random)
        return replace(part, settings=part.settings.replace("years = 50", "years = 60"))

    write_portfolios(folder, [book], MILLION, 1)


def _opened(folder: Path, scenarios: int):
    close = load_close(folder, [f"scenarios.count={scenarios}"])
    ((name, fund),) = close.funds.items()
    return under_her_rules(fund, **_PORTFOLIO[name]), base_economy(close)[0]


def _valuation(folder: Path, scenarios: int) -> Callable[[], object]:
    """The matrices, the fund, its bounds, and each policy's FDB."""
    fund, economy = _opened(folder, scenarios)

    def work():
        ((product, rows),) = fund.members.values()
        declared = base_run(product.fund, fund, base_obligations(fund, 2), economy, 2)[2]
        return Valuer(
            product, rows, replace(economy, declarations={product.fund: declared}), 2
        ).value()

    return work


def _peak(folder: Path) -> float:
    _valuation(folder, 5000)()
    return peak_gigabytes()


def _by_policy(folder: Path, *, in_lanes: bool = False) -> tuple[float, float]:
    """Seconds in 500 scenarios, and the largest gap to the matrix route."""
    fund, economy = _opened(folder, 500)
    obligations = base_obligations(fund)
    ours = fund_run.run_fund(fund, obligations, economy, 2)
    with patch.object(fund_run, "run_off", fund_by_policy.prepared(fund, in_lanes=in_lanes)):
        seconds, theirs = best_time(lambda: fund_run.run_fund(fund, obligations, economy, 2), 5)
    values = ours.values.discretionary, theirs.values.discretionary
    return seconds, largest_gap(*values, ours.market_value)


def accounts_beside_endowments(endowments: Path, accounts: Path, turns: int) -> Iterator[Entry]:
    """In processor time, which a busy machine disturbs least."""
    works, seconds = [_valuation(each, 5000) for each in (endowments, accounts)], []
    for work in works * (turns + 1):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    theirs, ours = np.reshape(seconds, (-1, 2))[1:].min(axis=0)
    yield Entry("fund: a million endowments in 5,000 scenarios, processor seconds", theirs)
    yield Entry("fund: a million savings accounts, processor seconds", ours)
    yield Entry.at_most("fund: savings accounts over endowments", ours / theirs, 2)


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
        in_own_process(_write_accounts, accounts := Path(name) / "accounts")
        yield from accounts_beside_endowments(folders[MILLION], accounts, 3)
        added = {s: best[s, MILLION] - best[s, FEW] for s in (100, 5000)}
        (small, _), (large, gap) = _by_policy(folders[FEW]), _by_policy(folders[SUBSET])
        in_lanes = [_by_policy(folders[rows], in_lanes=True)[0] for rows in (FEW, SUBSET)]
    # Seconds vary by a third between runs on a shared machine.
    yield Entry.at_most("fund: time added at 5,000 over at 100", added[5000] / added[100], 4 / 3)
    yield Entry.at_most("fund: peak memory of the million, GB", peak, 2)
    yield Entry.at_most("fund: largest gap to the policy-by-policy fund", gap, 1e-10)
    scaled, tuned = (
        10 * (few + (many - few) * (MILLION - FEW) / (SUBSET - FEW))
        for few, many in ((small, large), in_lanes)
    )
    yield Entry("fund: policy by policy, scaled to the million, seconds", scaled)
    yield Entry.at_least("fund: times policy by policy", scaled / best[5000, MILLION], 100)
    yield Entry("fund: times the same on eight scenarios at once", tuned / best[5000, MILLION])
