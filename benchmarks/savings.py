"""Universal life by the proxy, beside the compiled policy-by-policy route."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import savings_scalar
from benchmarks.measure import Entry, best_time, largest_gap
from lidstone.engine.close.plan import base_economy
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.savings import universal_life
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.valuation.life_stresses import value_with_life_stresses
from lidstone.engine.valuation.stress import life_stresses
from lidstone.engine.valuation.valuer import Valuer

ROWS = 100_000


def _valuers(rows: int, *, as_in_thesis: bool) -> tuple[Valuer, Valuer, object]:
    """The thesis has whole years, static lapses and no investment expenses.

    Both books have ten guaranteed rates.
    """
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_portfolios(folder, [universal_life], rows, 1)
        policies = pd.read_csv(folder / "universal_life.csv").assign(death_benefit="sum_plus_fund")
        if as_in_thesis:
            policies["duration_months"] -= policies["duration_months"] % 12
            lines = (folder / "close.toml").read_text().splitlines(keepends=True)
            kept = (x for x in lines if not x.startswith(("dynamic", "investment_expenses")))
            (folder / "close.toml").write_text("".join(kept))
        policies.to_csv(folder / "universal_life.csv", index=False)
        routes = ("proxy", "policy_by_policy")
        closes = [load_close(folder, [f"portfolio.universal_life.route={r}"]) for r in routes]
    economy, _ = base_economy(closes[0])
    proxy, direct = (close.portfolios["universal_life"] for close in closes)
    return *(Valuer(p.product, p.policies, economy, 2) for p in (proxy, direct)), closes[0].rules


def _compare(name: str, *, as_in_thesis: bool) -> Iterator[Entry]:
    proxy, direct, rules = _valuers(ROWS, as_in_thesis=as_in_thesis)
    (fast, ours), (slow, theirs) = best_time(proxy.value, 10), best_time(direct.value, 2)
    gross = sum(map(np.abs, theirs.values.present_values.values()))
    gap = largest_gap(ours.values.best_estimates, theirs.values.best_estimates, gross)
    yield Entry.at_most(f"{name}: largest relative gap between the routes", gap, 1e-10)
    yield Entry(f"{name}: policy by policy, seconds", slow)
    yield Entry(f"{name}: proxy, seconds", fast)
    yield Entry(f"{name}: proxy, times policy by policy", slow / fast)
    if as_in_thesis:
        scalar, values = best_time(savings_scalar.prepared(direct), 1)
        yield Entry.at_most(
            f"{name}: largest gap to the scalar loop",
            largest_gap(ours.values.best_estimates[0], values, gross),
            1e-10,
        )
        yield Entry(f"{name}: scalar loop, seconds", scalar)
        yield Entry(f"{name}: proxy, times the scalar loop", scalar / fast)
    fast_stressed, _ = best_time(lambda: value_with_life_stresses(proxy, life_stresses(rules)), 5)
    slow_stressed, _ = best_time(lambda: value_with_life_stresses(direct, life_stresses(rules)), 1)
    yield Entry(f"{name}: with life stresses, policy by policy, seconds", slow_stressed)
    yield Entry(f"{name}: with life stresses, proxy, seconds", fast_stressed)
    yield Entry(f"{name}: with life stresses, times", slow_stressed / fast_stressed)
    tenfold, _ = best_time(_valuers(10 * ROWS, as_in_thesis=as_in_thesis)[0].value, 5)
    yield Entry.at_most(f"{name}: ten times the policies, times the time", tenfold / fast, 11)


def run() -> Iterator[Entry]:
    yield from _compare("savings, as in the thesis", as_in_thesis=True)
    yield from _compare("savings, real book", as_in_thesis=False)
