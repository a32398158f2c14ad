"""A million distinct annuities, beside two NumPy versions of the same model.

The direct one is the model vectorised across policies. The tuned one also shares work among
policies, as the kernel does.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import annuity_numpy, annuity_numpy_direct
from benchmarks.measure import Entry, best_time, in_own_process, largest_gap, peak_gigabytes
from lidstone.engine.basis.rates import monthly
from lidstone.engine.example.annuity import annuity
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.products.annuity.bases import yearly_q
from lidstone.engine.products.annuity.commutation import survival
from lidstone.engine.products.annuity.contracts import OLDEST, contracts
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.close import Close
from lidstone.engine.valuation.life_stresses import value_with_life_stresses
from lidstone.engine.valuation.stress import life_stresses
from lidstone.engine.valuation.valuer import Valuer

ROWS = 1_000_000
DIRECT_ROWS = 96_000  # it works in batches of one size, so its time is linear in the rows


def _load(folder: Path) -> Close:
    """Without the prudent provision and two kinds of costs, which the NumPy versions lack."""
    settings = folder / "close.toml"
    lines = settings.read_text().splitlines(keepends=True)
    lacking = ("prudent", "expenses", "investment_expenses")
    settings.write_text("".join(line for line in lines if not line.startswith(lacking)))
    return load_close(folder)


def _valuer(close: Close, threads: int) -> Valuer:
    portfolio = close.portfolios["annuity"]
    return Valuer(
        portfolio.product, portfolio.policies, Economy(close.market.risk_free.curve), threads
    )


def _peak_from_file_to_stresses(folder: Path) -> float:
    close = _load(folder)
    value_with_life_stresses(_valuer(close, 2), life_stresses(close.rules))
    return peak_gigabytes()


def _numpy_model(close: Close) -> dict[str, Any]:
    product: Any = close.portfolios["annuity"].product
    settings, born = product.settings, range(1920, 2010)
    q = [
        monthly(yearly_q(table, born)).repeat(12, axis=1)
        for table in product.bases.realistic.tables
    ]
    living = np.array([survival(table, born)[0] for table in product.bases.pricing.tables])
    return {
        "monthly_q": np.array(q)[..., : OLDEST + 1],
        "first_birth_year": born[0],
        "discount": close.market.risk_free.curve.discount(np.arange(1501) / 12),
        "bases": {
            name: dict(basis) | {"l": living[:, : OLDEST + 1]}
            for name, basis in settings.basis.items()
        },
        "accounting": {
            code: dict(settings)
            | dict(each)
            | {
                "term_take_up": each.payout_term.take_up,
                "term_change_years": each.payout_term.change_years,
                "life_long_take_up": each.payout_term.life_long_take_up,
                "life_long_years": each.payout_term.life_long_years,
                "start_take_up": each.payout_start.take_up,
                "start_years": each.payout_start.years,
            }
            for code, each in settings.accounting.items()
        },
    }


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        in_own_process(write_portfolios, folder, [annuity], ROWS, 1)
        peak = in_own_process(_peak_from_file_to_stresses, folder)
        close = _load(folder)
        frame = pd.read_csv(folder / "annuity.csv", dtype={"TECH_BASIS": str})

    one, two, today = _valuer(close, 1), _valuer(close, 2), close.settings.valuation_date
    one_thread, _ = best_time(one.value, 2)
    two_threads, ours = best_time(two.value, 4)
    stressed, _ = best_time(lambda: value_with_life_stresses(two, life_stresses(close.rules)), 1)
    model = _numpy_model(close)
    tuned, (theirs, _) = best_time(lambda: annuity_numpy.value(frame, model, today), 2)
    head = frame[:DIRECT_ROWS]
    direct, (first, _) = best_time(lambda: annuity_numpy_direct.value(head, model, today), 2)
    direct *= ROWS / DIRECT_ROWS

    as_in_file = np.argsort(two.policies.rows)
    values = ours.values.best_estimates[0][as_in_file]
    gross = sum(map(np.abs, ours.values.present_values.values()))[as_in_file]
    gap = max(
        largest_gap(values, theirs, gross),
        largest_gap(values[:DIRECT_ROWS], first, gross[:DIRECT_ROWS]),
    )
    months = contracts(two.policies, two.product.settings, today).last_months().sum()
    yield Entry.at_most("annuity: largest relative gap to NumPy", gap, 1e-10)
    yield Entry.at_most("annuity: peak memory from file to all stresses, GB", peak, 2)
    yield Entry("annuity: direct NumPy, seconds, scaled from a subset", direct)
    yield Entry("annuity: tuned NumPy, seconds", tuned)
    yield Entry("annuity: one thread, seconds", one_thread)
    yield Entry("annuity: two threads, seconds", two_threads)
    yield Entry("annuity: with all life stresses, two threads, seconds", stressed)
    yield Entry.at_least("annuity: two threads, times direct NumPy", direct / two_threads, 30)
    yield Entry("annuity: two threads, times tuned NumPy", tuned / two_threads)
    yield Entry("annuity: one thread, million policy-months a second", months / one_thread / 1e6)
    yield Entry("annuity: two threads, million policy-months a second", months / two_threads / 1e6)
