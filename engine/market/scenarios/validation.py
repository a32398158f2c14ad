"""Validates the ESG's base scenarios, and puts on record what an auditor needs to trust them."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from ...core.arrays import Floats
from ...core.controls import Control, Finding, Record
from .calibration import Calibration
from .equity_options import EquityOption, equity_option_control, reprice_equity_options
from .esg import Esg
from .factors import FACTORS
from .generator import EXPLODED_RATE, ScenarioGenerator, exploding_share
from .martingale import MartingaleTest, martingale_controls, martingale_tests
from .models.protocol import BASIS_POINT
from .paths import ScenarioSet
from .repricing import Repricing, reprice

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
NO_TIME_VALUE = Finding(
    subject="guarantees carry no time value",
    text="They were valued in one scenario, so the best estimate lacks the time value of options "
    "and guarantees (TVOG). Set up the ESG, or import its scenarios, under [scenarios].",
)

_LONG_TERM = 10
_MOST_EXPLODING = 0.01


class ScenarioResult(Record):
    """The ESG's validation. `fans` has, by quantity and for each of QUANTILES, years from 0."""

    count: int
    years: int
    batches: int
    draws: str | None
    matched: bool
    calibration: Calibration | None
    repricing: Repricing | None
    martingale: list[MartingaleTest]
    fans: dict[str, list[list[float]]]
    exploding: float
    exploding_by_variant: dict[str, float]
    equity_volatilities: list[float] | None = None
    equity_options: list[EquityOption] | None = None


class ScenarioNotes(Record):
    result: ScenarioResult | None = None
    controls: tuple[Control, ...] = ()
    findings: tuple[Finding, ...] = ()


def validated_scenarios(
    generator: ScenarioGenerator, today: date
) -> tuple[ScenarioSet, ScenarioNotes]:
    """Return the base scenarios, with their martingale tests, repricing and findings."""
    esg, calibration, curve = generator.esg, generator.calibration, generator.base_curve
    unmatched = generator.unmatched(curve)
    scenarios = generator.finished(unmatched)
    tests = martingale_tests(scenarios, curve)
    if scenarios is not unmatched:
        tests += martingale_tests(unmatched, curve, before_matching=True)
    model = calibration.model if calibration else None
    repricing = reprice(esg.quotes, curve, scenarios, model) if esg.quotes else None
    quoted = esg.equity_quotes
    options = reprice_equity_options(quoted, curve, scenarios) if quoted else None
    result = ScenarioResult(
        count=scenarios.count,
        years=scenarios.years,
        batches=int(scenarios.batch.max()) + 1,
        draws=esg.settings.draws if calibration else None,
        matched=scenarios is not unmatched,
        calibration=calibration,
        repricing=repricing,
        martingale=tests,
        fans={name: np.quantile(v, QUANTILES, axis=1).tolist() for name, v in _fanned(scenarios)},
        exploding=exploding_share(scenarios.rates),
        exploding_by_variant=generator.exploding_by_variant(scenarios),
        equity_volatilities=generator.equity_volatilities.tolist() if calibration else None,
        equity_options=options,
    )
    controls = list(martingale_controls(tests))
    if repricing and (control := repricing.control(esg.settings.swaption_tolerance)):
        controls.append(control)
    if options and (
        control := equity_option_control(options, esg.settings.equity_option_tolerance)
    ):
        controls.append(control)
    findings = (*_on_guarantees(esg, result), *_on_the_market(esg, result, today))
    return scenarios, ScenarioNotes(result=result, controls=tuple(controls), findings=findings)


def _fanned(scenarios: ScenarioSet) -> Iterator[tuple[str, Floats]]:
    yield "one_year_rate", scenarios.rates
    if scenarios.terms >= _LONG_TERM:
        prices = [scenarios.zero_price(year, _LONG_TERM) for year in range(scenarios.years)]
        yield "ten_year_rate", np.array(prices) ** (-1 / _LONG_TERM) - 1
    yield from ((index.value, values) for index, values in scenarios.indices.items())
    for name, factor in scenarios.factors.items():
        ahead = np.array([scenarios.expected([name], t, 1)[1] for t in range(scenarios.years)])
        yield f"{name}_rate", FACTORS[name].zero_rates(ahead / factor.level[:-1], 1)


def _on_guarantees(esg: Esg, result: ScenarioResult) -> Iterator[Finding]:
    """Yield a finding if the time value of options and guarantees (TVOG) is absent or unchecked."""
    if not esg.extent.guarantees:
        return
    noise = result.repricing.noise if result.repricing else None
    if result.count == 1:
        yield NO_TIME_VALUE
    elif noise is None:
        why = "reach none of the quoted swaptions" if esg.quotes else "have no swaptions to meet"
        yield Finding(
            subject="guarantees not checked against option prices",
            text=f"The scenarios {why}, and martingale tests say nothing about volatility.",
        )
    elif noise > esg.settings.swaption_tolerance:
        yield Finding(
            subject="too few scenarios",
            text="Their swaption volatilities have a standard error of "
            f"{noise / BASIS_POINT:.1f} bp, more than the tolerance, so the swaption control says "
            "little.",
        )


def _on_the_market(esg: Esg, result: ScenarioResult, today: date) -> Iterator[Finding]:
    if esg.quotes and esg.quotes.quoted_on not in (None, today):
        yield Finding(
            subject="swaptions of another day",
            text=f"The quotes are those of {esg.quotes.quoted_on}, not of {today}.",
        )
    estimate = result.calibration.estimate if result.calibration else None
    if estimate and estimate.standard_errors is None:
        yield Finding(
            subject="the rate history does not determine CIR",
            text="The likelihood is highest at the edge of the parameters' range, as happens when "
            "rates trend one way. The estimates have no standard errors.",
        )
    if result.exploding > _MOST_EXPLODING:
        yield Finding(
            subject="exploding rates",
            text=f"In {result.exploding:.1%} of the scenarios the one-year rate passes "
            f"{EXPLODED_RATE:.0%}.",
        )
