"""Hull-White paths beside QuantLib's generator, and the time of a full LMM set."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import QuantLib as ql

from benchmarks.measure import Entry, best_time
from lidstone.engine.api import load_close, write_example
from lidstone.engine.close.plan import with_scenarios
from lidstone.engine.market.scenarios.draws import draw
from lidstone.engine.market.scenarios.generator import ScenarioGenerator
from lidstone.engine.market.scenarios.models.hull_white import HullWhite
from lidstone.engine.market.scenarios.settings import VARIANTS

PATHS, YEARS = 5000, 60
SPEED, VOLATILITY, FORWARD = 0.05, 0.008, 0.03


def _ours(steps: int) -> np.ndarray:
    model = HullWhite(mean_reversion=SPEED, volatility=VOLATILITY)
    rates = model.states(draw("plain", 1, (steps + 1, 1, PATHS)), YEARS / steps)
    rates += FORWARD
    return rates


def _quantlib(steps: int) -> np.ndarray:
    curve = ql.FlatForward(ql.Date(30, 6, 2026), FORWARD, ql.Actual365Fixed())
    process = ql.HullWhiteProcess(ql.YieldTermStructureHandle(curve), SPEED, VOLATILITY)
    uniform = ql.UniformRandomSequenceGenerator(steps, ql.UniformRandomGenerator(1))
    normal = ql.GaussianRandomSequenceGenerator(uniform)
    generator = ql.GaussianPathGenerator(process, YEARS, steps, normal, False)
    rates = np.empty((PATHS, steps + 1))
    for row in rates:
        # Reading by index is its fastest way out; iterating ends in a slow exception.
        row[:] = list(map(generator.next().value().value, range(steps + 1)))
    return rates.T


def _hull_white(name: str, steps: int) -> Iterator[Entry]:
    (ours, a), (theirs, b) = (best_time(lambda f=f: f(steps), 3) for f in (_ours, _quantlib))
    name = f"scenarios: Hull-White, {name}"
    # Two samples of 5,000 differ by 1.4% in their deviation.
    yield Entry.at_most(f"{name}, gap in the last spread", abs(a[-1].std() / b[-1].std() - 1), 0.05)
    yield Entry(f"{name}, QuantLib, seconds", theirs)
    yield Entry(f"{name}, seconds", ours)
    yield Entry.at_least(f"{name}, times QuantLib", theirs / ours, 10)


def run() -> Iterator[Entry]:
    yield from _hull_white("yearly", YEARS)
    yield from _hull_white("monthly", 12 * YEARS)
    with TemporaryDirectory() as folder:
        write_example(Path(folder), 60)
        size = [f"scenarios.count={PATHS}", f"scenarios.years={YEARS}"]
        closes = {v: load_close(folder, [*size, f"scenarios.variant={v}"]) for v in VARIANTS}
    for variant, close in closes.items():
        curve, calibration = close.market.risk_free.curve, close.market.calibrated().calibration
        arguments = (close.market.esg, calibration, curve, 2)
        seconds, _ = best_time(lambda a=arguments: ScenarioGenerator(*a).scenarios(a[2]), 3)
        yield Entry(f"scenarios: LMM {variant}, 5,000 × 60 years, seconds", seconds)
    seconds, _ = best_time(lambda: with_scenarios(close), 2)
    yield Entry("scenarios: the last with calibration and validation, seconds", seconds)
