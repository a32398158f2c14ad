"""Unit-linked floors in 1,000 scenarios, beside lifelib's CashValue_ME, per policy and year."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import lifelib
import modelx
import numpy as np
import pandas as pd

from benchmarks.measure import Entry, best_time, in_own_process, peak_gigabytes
from lidstone.engine.close.plan import base_economy
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.savings import unit_linked
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.valuation.valuer import Valuer

ROWS, PEER_ROWS, PEER_TERM = 100_000, 20_000, 10


def _peer_seconds() -> float:
    """Return its seconds per policy and year. Equal terms waste none of its vector steps."""
    model = Path(lifelib.__file__).parent / "libraries" / "savings" / "CashValue_ME"
    peer = modelx.read_model(model).Projection
    rows = peer.model_point_table.iloc[[0] * PEER_ROWS].assign(policy_term=PEER_TERM)
    peer.model_point_table = rows.set_axis(pd.RangeIndex(1, PEER_ROWS + 1, name=rows.index.name))
    seconds, _ = best_time(lambda: peer.pv_claims(), 1, reset=peer.clear_all)
    return seconds / (PEER_ROWS * PEER_TERM)


def _ours(boundary: str) -> tuple[float, float, float]:
    """Return the seconds on one thread, the years of all policies and scenarios, and gigabytes."""
    with TemporaryDirectory() as name:
        write_portfolios(Path(name), [unit_linked], ROWS, 1)
        close = load_close(name, [f"portfolio.unit_linked.contract_boundary={boundary}"])
    portfolio, (economy, _) = close.portfolios["unit_linked"], base_economy(close)
    rows = portfolio.policies
    floor = rows["premium"] * rows["term_years"]
    rows = rows.with_columns(death_guarantee=floor, maturity_guarantee=floor)
    valuer = Valuer(portfolio.product, rows, economy, threads=1)
    replace(valuer, policies=rows.take(slice(100))).value()
    seconds, _ = best_time(valuer.value, 1)
    years = np.maximum(rows["term_years"] - rows["duration_months"] / 12, 0).sum()
    return seconds, years * economy.simulated.count, peak_gigabytes()


def run() -> Iterator[Entry]:
    peer = in_own_process(_peer_seconds)
    yield Entry("floors: lifelib, nanoseconds per policy, scenario and year", 1e9 * peer)
    for book, boundary in (("one year's premiums", "1"), ("all premiums", "maturity")):
        seconds, years, gigabytes = in_own_process(_ours, boundary)
        yield Entry(f"floors, {book}: one thread, seconds", seconds)
        yield Entry.at_least(f"floors, {book}: times lifelib", peer * years / seconds, 50)
        yield Entry.at_most(f"floors, {book}: gigabytes", gigabytes, 2)
