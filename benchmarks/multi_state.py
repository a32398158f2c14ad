"""The worst case of Balau's case study 2, and of a portfolio."""

import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.measure import Entry, best_time
from lidstone.engine.basis.shift import BASE
from lidstone.engine.core.kernels.threads import map_in_order
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.income_protection import income_protection
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.products.multi_state.contracts.contract import Contract
from lidstone.engine.products.multi_state.contracts.settings import ContractSettings
from lidstone.engine.products.multi_state.contracts.solver import Solver
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.life_stresses import value_with_life_stresses
from lidstone.engine.valuation.stress import life_stresses
from lidstone.engine.valuation.valuer import Valuer

SICKNESS, DEATH = {"a": 4e-4, "b": 3.5e-6, "c": 0.14}, {"a": 5e-4, "b": 7.6e-5, "c": 0.09}
MOVES = (
    ("active", "sick", SICKNESS, [0.7, 1.3], 0),
    ("active", "ill", SICKNESS | {"scale": 0.05}, [0.7, 1.3], 20000),
    ("active", "dead", DEATH, [0.8, 1.15], 10000),
    ("sick", "active", SICKNESS | {"scale": 0.1}, [0.8, 1.15], 0),
    ("sick", "ill", SICKNESS, [0.7, 1.15], 18000),
    ("sick", "dead", DEATH, [0.9, 1.05], 10000),
)
POLICIES = 100_000


def _study_2(steps: int) -> ContractSettings:
    keys = ("from", "to", "intensity", "band", "lump_sum")
    return ContractSettings(
        name="Case study 2",
        states=["active", "sick", "ill", "dead"],
        initial_state="active",
        entry_age=30,
        end_age=66,
        steps_per_month=steps,
        transition=[dict(zip(keys, move, strict=True), risk="none") for move in MOVES],
        payment=[{"state": "sick", "amount": 1000, "per_year": 12, "timing": "arrears"}],
    )


def _ours(settings: ContractSettings, curve: Curve) -> float:
    """From the checked settings, so with the tabulation of rates."""
    return Solver(Contract("", settings, {}), curve).worst_case().reserve


def _thiele(age: float, reserves: np.ndarray) -> tuple[float, float]:
    """Written out for this one contract, in scalars, which is scipy's fastest form."""
    active, sick = reserves.tolist()
    falling_ill, dying = 4e-4 + 3.5e-6 * math.exp(0.14 * age), 5e-4 + 7.6e-5 * math.exp(0.09 * age)

    def worst(at_risk: float, lower: float, upper: float) -> float:
        return at_risk * (upper if at_risk > 0 else lower)

    from_active = worst(sick - active, 0.7, 1.3) + 0.05 * worst(20000 - active, 0.7, 1.3)
    from_sick = 0.1 * worst(active - sick, 0.8, 1.15) + worst(18000 - sick, 0.7, 1.15)
    force = 0.03440142671733232  # ln 1.035
    return (
        force * active - falling_ill * from_active - dying * worst(10000 - active, 0.8, 1.15),
        force * sick - falling_ill * from_sick - dying * worst(10000 - sick, 0.9, 1.05),
    )


def _scipy(method: str, tolerance: float) -> float:
    reserves = np.zeros(2)
    options = {"method": method, "rtol": tolerance, "atol": 1000 * tolerance}
    for month in range(66 * 12, 30 * 12, -1):
        reserves[1] += 1000
        ages = month / 12, (month - 1) / 12
        reserves = solve_ivp(_thiele, ages, reserves, first_step=ages[0] - ages[1], **options).y[
            :, -1
        ]
    return float(reserves[0])


def _single() -> Iterator[Entry]:
    curve, monthly = Curve.flat(0.035), _study_2(1)
    exact = _ours(_study_2(64), curve)
    # In batches about as long as one run of scipy's, so that both are timed warm.
    batch, reserves = best_time(lambda: [_ours(monthly, curve) for _ in range(100)], 10)
    seconds, error = batch / 100, abs(reserves[0] / exact - 1)
    # Each of scipy's methods gets the loosest tolerance that is as accurate, and the best counts.
    times = []
    for method in ("RK23", "RK45", "DOP853", "LSODA"):
        for tolerance in 10.0 ** -np.arange(3, 14):
            if abs(_scipy(method, tolerance) / exact - 1) <= error:
                times.append(best_time(lambda m=method, t=tolerance: _scipy(m, t), 10)[0])
                break
    yield Entry("multi-state: case study 2's worst case, seconds", seconds)
    yield Entry("multi-state: its relative error", error)
    yield Entry("multi-state: solve_ivp at that error, seconds", min(times))
    yield Entry("multi-state: times solve_ivp", min(times) / seconds)


def _portfolio() -> Iterator[Entry]:
    with TemporaryDirectory() as folder:
        write_portfolios(Path(folder), [income_protection], POLICIES, 1)
        close = load_close(folder)
    (portfolio,), economy = close.portfolios.values(), Economy(close.market.risk_free.curve)

    def worst_cases() -> object:
        book = portfolio.product.book(portfolio.policies, economy)
        chunks = portfolio.policies.chunks()
        return list(map_in_order(lambda c: book.backwards(c, BASE, worst=True), chunks, 2))

    valuer = Valuer(portfolio.product, portfolio.policies, economy, 2)
    everything, _ = best_time(
        lambda: value_with_life_stresses(valuer, life_stresses(close.rules)), 2
    )
    yield Entry(f"multi-state: {POLICIES:,} worst cases, seconds", best_time(worst_cases, 2)[0])
    yield Entry("multi-state: with best estimates and all life stresses, seconds", everything)


def run() -> Iterator[Entry]:
    yield from _single()
    yield from _portfolio()
