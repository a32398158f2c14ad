"""The term valuation beside lifelib's BasicTerm_ME and a heavylight port, on the same rows."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import lifelib
import modelx
import numpy as np
import pandas as pd

from benchmarks import term_heavylight
from benchmarks.measure import Entry, best_time, largest_gap
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.close import Close
from lidstone.engine.valuation.life_stresses import value_with_life_stresses
from lidstone.engine.valuation.stress import life_stresses
from lidstone.engine.valuation.valuer import Valuer

ROWS = 100_000

_SETTINGS = """
company = "Benchmark"
valuation_date = 2025-12-31
currency = "EUR"
curve.file = "curve.csv"

[portfolio.term]
product = "term"
policies = "policies.csv"
mortality = "mortality.csv"
lapse = [0.10, 0.08, 0.06, 0.04, 0.02]
commission = [1.0, 0.0]
expenses = { acquisition = 300, maintenance = 60, inflation = 0.01 }
claims_paid = "start"
"""


def _fresh_rows() -> pd.DataFrame:
    """Drawn from the ranges of lifelib's own sample, under its column names."""
    random = np.random.default_rng(2026)
    term = random.choice([10, 15, 20], ROWS)
    columns = {
        "age_at_entry": random.integers(20, 60, ROWS),
        "sex": random.choice(["M", "F"], ROWS),
        "policy_term": term,
        "policy_count": random.integers(0, 101, ROWS),
        "sum_assured": random.integers(10, 1001, ROWS) * 1000,
        "duration_mth": random.integers(-36, 12 * term + 1),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, ROWS + 1, name="policy_id"))


def as_close(peer: Any, rows: pd.DataFrame) -> Close:
    names = {
        "policy_term": "term_years",
        "policy_count": "count",
        "duration_mth": "duration_months",
    }
    policies = rows.rename(columns=names, index="{:06}".format)
    months = np.arange(1, 361)
    curve = {"maturity": months / 12, "rate": peer.disc_rate_ann.to_numpy()[months // 12]}
    years = [*(f"year_{year}" for year in range(1, 6)), "ultimate"]
    with TemporaryDirectory() as name:
        folder = Path(name)
        premiums = 12 * peer.premium_pp().to_numpy()
        policies.assign(annual_premium=premiums).to_csv(folder / "policies.csv")
        peer.mort_table.set_axis(years, axis=1).to_csv(folder / "mortality.csv")
        pd.DataFrame(curve).to_csv(folder / "curve.csv", index=False)
        (folder / "close.toml").write_text(_SETTINGS)
        return load_close(folder)


def lifelib_model() -> tuple[Any, pd.DataFrame]:
    model = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME"
    peer = modelx.read_model(model).Projection
    peer.model_point_table = rows = _fresh_rows()
    return peer, rows


def run() -> Iterator[Entry]:
    peer, rows = lifelib_model()
    close = as_close(peer, rows)
    portfolio, curve = close.portfolios["term"], close.market.risk_free.curve

    one, two = (Valuer(portfolio.product, portfolio.policies, Economy(curve), n) for n in (1, 2))
    one_thread, _ = best_time(one.value, 30)
    two_threads, ours = best_time(two.value, 60)
    stressed_one, _ = best_time(
        lambda: value_with_life_stresses(one, life_stresses(close.rules)), 20
    )
    stressed, _ = best_time(lambda: value_with_life_stresses(two, life_stresses(close.rules)), 30)

    columns = dict(portfolio.policies.columns)
    columns["term_months"] = 12 * columns["term_years"]
    columns["monthly_premium"] = columns["annual_premium"] / 12
    q, discount = peer.mort_table.to_numpy(), curve.discount(np.arange(360) / 12)
    heavy, by_heavylight = best_time(
        lambda: term_heavylight.best_estimates(columns, q, discount), 6
    )

    life, by_lifelib = best_time(peer.result_pv, 8, reset=peer.clear_all)

    gross, values = sum(ours.values.present_values.values()), ours.values.best_estimates[0]
    for name, theirs in (
        ("lifelib", -by_lifelib["PV Net Cashflow"]),
        ("heavylight", by_heavylight),
    ):
        gap = largest_gap(values, np.asarray(theirs), gross)
        yield Entry.at_most(f"term: largest relative gap to {name}", gap, 1e-9)
    yield Entry("term: lifelib, seconds", life)
    yield Entry("term: heavylight, seconds", heavy)
    yield Entry("term: one thread, seconds", one_thread)
    yield Entry("term: two threads, seconds", two_threads)
    yield Entry("term: with all life stresses, one thread, seconds", stressed_one)
    yield Entry("term: with all life stresses, two threads, seconds", stressed)
    yield Entry.at_least("term: two threads, times lifelib", life / two_threads, 100)
    yield Entry.at_least("term: two threads, times heavylight", heavy / two_threads, 80)
    # The base, mortality, longevity, catastrophe, expense, lapse up and lapse down.
    yield Entry("term: times lifelib per valuation, stresses counted", 7 * life / stressed)
    yield Entry("term: one thread, times lifelib", life / one_thread)
    yield Entry("term: one thread, times heavylight", heavy / one_thread)
    yield Entry.at_least(
        "term: with all life stresses, times lifelib's one run", life / stressed, 30
    )
