"""The errors of samples and clusters, against exact values and against what a close states."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import Entry
from lidstone.engine.analyses.studies.sampling import trial
from lidstone.engine.api import load_close, value_close, write_example
from lidstone.engine.basis.shift import BASE, BasisShift, Option
from lidstone.engine.close.compress import compress
from lidstone.engine.compression.frame import Frame
from lidstone.engine.compression.sampling import Plan
from lidstone.engine.core.pointers import figures
from lidstone.engine.example.annuity import annuity
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.inputs.close_folder import with_overrides
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.close import Close
from lidstone.engine.valuation.valuer import Valuer

LIFELIB = Path(__file__).resolve().parents[2] / "shared" / "closes" / "term"
STRESSES = (
    BASE,
    BasisShift(options=frozenset({Option.SURRENDER}), take_up_factor=1.5),
    BasisShift(mortality_factor=1.15),
)


def _valuer(close: Close, name: str) -> Valuer:
    portfolio = close.portfolios[name]
    return Valuer(portfolio.product, portfolio.policies, Economy(close.market.risk_free.curve))


def _samples() -> Iterator[Entry]:
    with TemporaryDirectory() as folder:
        write_portfolios(Path(folder), [annuity], 1_000_000, 1)
        close = load_close(folder)
    valuer = _valuer(close, "annuity")
    plan = Plan(Frame(valuer.product, valuer.policies), valuer.product.settings.sample)
    found = trial(plan, valuer.best_estimates(), 1_000, close.settings.valuation_date)
    whole = next(each for each in found.spreads if each.estimator == "regression")
    name, bias = "sample of 3% of 1,000,000 annuities", abs(whole.mean - whole.exact)
    yield Entry.at_most(f"{name}: deviation, %", 100 * whole.deviation / whole.exact, 0.25)
    yield Entry.at_most(f"{name}: bias, in its errors", bias / whole.deviation * 1_000**0.5, 3)
    yield Entry(f"{name}: coverage, %", 100 * whole.coverage, 95, 0.93 <= whole.coverage <= 0.97)


def _clusters() -> Iterator[Entry]:
    def totals(*settings: str) -> np.ndarray:
        close = compress(load_close(LIFELIB, [f"portfolio.term.{each}" for each in settings]))
        return _valuer(close, "term").value(STRESSES).values.best_estimates.sum(axis=1)

    exact = totals()
    for points, target in ((1_000, 0.05), (100, 0.5)):
        chosen = ("method=cluster", f"cluster.points={points}")
        misses = [totals(*chosen, f"cluster.seed={seed}") / exact - 1 for seed in range(1, 21)]
        name = f"{points:,} term points: worst miss of 20 seeds and 3 bases, %"
        yield Entry.at_most(name, 100 * float(np.abs(misses).max()), target)


def _stated() -> Iterator[Entry]:
    with TemporaryDirectory() as folder:
        write_example(folder, 30_000)
        close = load_close(folder)
    exact = dict(figures(value_close(close).results))
    shown = ["/technical_provisions/best_estimate", "/scr/total", "/solvency_ratio"]
    shown.append("/portfolios/with_profit/best_estimate")
    for method in ("sample", "cluster"):
        misses, stated = [], []
        for seed in range(1, 17):
            keys = (f"method={method}", f"{method}.seed={seed}")
            chosen = [f"portfolio.{name}.{key}" for name in close.portfolios for key in keys]
            results = value_close(replace(with_overrides(close, chosen), lapses=None)).results
            found = dict(figures(results))
            misses.append([found[at] - exact[at] for at in shown])
            stated.append([results.errors[at] for at in shown])
        ratios = np.sqrt(np.square(misses).sum(axis=0) / np.square(stated).sum(axis=0))
        for at, ratio in zip(shown, ratios, strict=True):
            yield Entry(f"{method}: true over stated error, {at}", ratio)


def run() -> Iterator[Entry]:
    yield from _samples()
    yield from _clusters()
    yield from _stated()
