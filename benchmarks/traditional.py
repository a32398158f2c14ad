"""A million mixed traditional contracts beside term assurance, both with all life stresses."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import Entry, in_own_process, peak_gigabytes
from lidstone.engine.example import traditional
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.part import Part
from lidstone.engine.example.term import term
from lidstone.engine.example.with_profit import endowments, priced
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.products.protocol import Economy
from lidstone.engine.products.traditional.timeline import Timeline
from lidstone.engine.valuation.life_stresses import value_with_life_stresses
from lidstone.engine.valuation.stress import life_stresses
from lidstone.engine.valuation.valuer import Valuer

ROWS = 1_000_000

_SETTINGS = """
[portfolio.mixed]
product = "traditional"
policies = "mixed.csv"
mortality = "mortality.csv"
mortality_factor = [0.55, 0.7, 0.8, 0.9]
tariff = { mortality = "mortality.csv", premium_loading = 0.07 }
surrender_penalty = 0.05
lapse = [0.09, 0.07, 0.055, 0.045, 0.035]
initial_commission = 0.6
clawback_months = 48
commission = 0.02
expenses = { acquisition = 150, maintenance = 30, per_claim = 150, inflation = 0.02 }
"""


def mixed(count: int, random: np.random.Generator) -> Part:
    """A fifth each of whole life, endowments, level term, mortgage protection and annuities."""
    makers = (traditional.whole_life, term, traditional.mortgage, traditional.joint_annuity)
    whole, level, loans, annuities = (
        next(iter(make(count // 5, random).tables.values())) for make in makers
    )
    savers = priced(endowments(count // 5, random)).rename(columns={"premium": "annual_premium"})
    protection = {"may_surrender": "no", "may_stop_premiums": "no", "technical_rate": 0}
    kinds = [
        whole.assign(premiums_per_year=1),
        savers.assign(premiums_per_year=1, survival_benefit="sum_assured"),
        level.assign(**protection),
        loans.assign(death_benefit="loan", **protection),
        annuities.assign(timing="arrears", technical_rate=0),
    ]
    unused = ["count", "reserve", "channel", "smoker", "smoker_2", "birth_year", "birth_year_2"]
    return Part(_SETTINGS, {"mixed.csv": pd.concat(kinds).drop(columns=unused)})


def _write(folder: Path, rows: int) -> None:
    write_portfolios(folder / "mixed", [mixed], rows, 1)
    write_portfolios(folder / "term", [term], rows, 1)


def _seconds_and_months(folder: Path, *overrides: str) -> tuple[float, int]:
    """Return the best processor time on one thread, and the policy-months that were projected."""
    close = load_close(folder, overrides)
    (portfolio,) = close.portfolios.values()
    product, policies = portfolio.product, portfolio.policies
    end = 12 * policies["term_years"]
    if hasattr(product.settings, "terms"):
        end = Timeline(policies, product.basis).end
    months = int((end - np.maximum(policies["duration_months"], 0)).sum())
    economy, stresses, times = Economy(close.market.curve), life_stresses(close.rules), []
    for rows in (policies.take(slice(100)), policies, policies):
        start = time.process_time()
        value_with_life_stresses(Valuer(product, rows, economy, 1), stresses)
        times.append(time.process_time() - start)
    return min(times[1:]), months


def run(rows: int = ROWS) -> Iterator[Entry]:
    with TemporaryDirectory() as name:
        in_own_process(_write, folder := Path(name), rows)
        seconds, months = _seconds_and_months(folder / "mixed")
        with_paid_up, _ = _seconds_and_months(folder / "mixed", "portfolio.mixed.paid_up=0.01")
        memory = peak_gigabytes()
        level = _seconds_and_months(folder / "term", "portfolio.term.investment_expenses=0")
    term_rate = level[0] / level[1]
    yield Entry("traditional: a million with all life stresses, processor seconds", seconds)
    yield Entry("traditional: ns per policy-month", 1e9 * seconds / months)
    yield Entry("traditional: term's ns per policy-month", 1e9 * term_rate)
    yield Entry.at_most(
        "traditional: times term, per policy-month", seconds / months / term_rate, 4
    )
    yield Entry("traditional: the same with a rate of paid-up", with_paid_up / months / term_rate)
    yield Entry.at_most("traditional: peak memory from the file on, GB", memory, 2)
