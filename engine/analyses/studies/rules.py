"""The impact of the 2027 rules, step by step."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from ...close.compress import compress
from ...close.plan import run_close
from ...close.runner import PLAINLY, Runner
from ...core.controls import Control, Record, about
from ...core.faults import Fault, InputError
from ...inputs.files import CLOSE_FILE
from ...inputs.loaded_close import LoadedClose
from ...market.curves.risk_free import CurveSettings, RiskFree, risk_free, zero_quotes
from ...market.interest_shocks import usual_extrapolation
from ...results.results import Results
from ...rules.rules import Rules
from ...valuation.close import AnyClose


class RulesStep(Record):
    """The figures with this step's change and all before it."""

    name: str
    best_estimate: float
    risk_margin: float | None
    own_funds: float | None
    interest: float | None
    market: float | None
    scr: float | None
    mcr: float | None
    solvency_ratio: float | None


class RulesImpact(Record):
    steps: list[RulesStep]
    assumed: list[str]


# Each step takes these figures from the new rules, beside those of the steps before it.
_STEPS = {
    "Present rules": [],
    "Curve": ["curve.extrapolation"],
    "Interest shocks": ["market.interest", "market.symmetric_adjustment"],
    "Correlation": [each for each in Rules.articles() if each != "provisions.risk_margin"],
    "Risk margin": ["provisions.risk_margin"],
}


def under(close: AnyClose, risk_free: RiskFree, early: Iterable[str]) -> AnyClose:
    """Return the close on this curve, under today's rules but for these figures of 2027."""
    market = replace(close.market, risk_free=risk_free)
    return replace(close, market=market, rules=Rules("2016", frozenset(early)))


def study(
    close: LoadedClose, ufr: float | None, alpha: float | None, run: Runner = PLAINLY
) -> tuple[RulesImpact, list[Control]]:
    """Return the figures after each step, and the controls of those closes."""
    if close.settings.capital is None:
        raise InputError(Fault(CLOSE_FILE, "is missing, and this study needs it", key="capital"))
    before, after, assumed = _curves(close.market.risk_free, ufr, alpha)
    if abs(close.settings.capital.symmetric_adjustment) > Rules("2016").value(
        "market", "symmetric_adjustment"
    ):
        assumed.append(
            "The wider corridor of the symmetric adjustment is part of the interest step."
        )
    assumed.append(
        "The smaller changes, as for securitisations, mortgages and the concentration on "
        "governments, are part of the correlation step."
    )
    assumed.append("Policies, assets at market value, and all other settings stay as they are.")
    close = compress(replace(close, lapses=None), run)  # no rule acts on the lapse model
    steps, controls, early = [], list[Control](), list[str]()
    for name, figures in _STEPS.items():
        early += figures
        changed = under(close, after if early else before, early)
        results = run.section(
            f"Close with the step: {name.lower()}", partial(run_close, changed)
        ).results
        steps.append(_step(name, results))
        failed, meaning = (
            results.failed_controls,
            "The number of the close's controls that fail at this step.",
        )
        controls += about(
            name, [Control.at_most("all controls pass", len(failed), 0, meaning), *failed]
        )
    return RulesImpact(steps=steps, assumed=assumed), controls


def _step(name: str, results: Results) -> RulesStep:
    return RulesStep(
        name=name,
        best_estimate=results.technical_provisions.best_estimate,
        risk_margin=results.technical_provisions.risk_margin,
        own_funds=results.own_funds.eligible_for_scr,
        interest=results.scr.market.interest,
        market=results.scr.market.total,
        scr=results.scr.total,
        mcr=results.mcr.total,
        solvency_ratio=results.solvency_ratio,
    )


def _curves(
    own: RiskFree, ufr: float | None, alpha: float | None
) -> tuple[RiskFree, RiskFree, list[str]]:
    """The close's curve is one of the two. The other is made from its liquid part."""
    usual = usual_extrapolation(own, Rules("2027"))
    point = usual.first_smoothing_point
    if own.basic.last_maturity <= point:
        return own, own, [f"The curve ends by {point} years, so no extrapolation changes it."]
    ufr = usual.ufr if ufr is None else ufr
    alpha = usual.alpha if alpha is None else alpha
    if not (0 <= ufr <= 0.2 and 0.01 <= alpha <= 2):
        raise InputError(
            Fault("the command line", "ufr must lie from 0 to 0.2, and alpha from 0.01 to 2")
        )
    new = (
        {}
        if own.smoothing
        else {
            "extrapolation": "llfr",
            "alpha": alpha,
            "first_smoothing_point": point,
            "llfr_start": usual.llfr_start,
        }
    )
    settings = CurveSettings.model_validate(
        {"file": "-", "ufr": ufr, "extrapolation": "smith-wilson"} | new
    )
    other = risk_free(zero_quotes(replace(own, last_liquid_point=point, smoothing=None)), settings)

    def assumptions() -> Iterator[str]:
        yield f"The curve is liquid to {point} years, and the ultimate forward rate is {ufr:.2%}."
        if own.smoothing:
            yield "The present rules' curve is a Smith-Wilson fit to the zero rates of that part."
        else:
            yield f"The new extrapolation has α = {alpha:.1%}, without phasing in."
            yield (
                f"The last liquid forward rate is that from {usual.llfr_start:g} to {point} years "
                "alone, since the close has no longer quotes or their weights."
            )
        if own.va is not None:
            yield f"The volatility adjustment stays at {own.va:.2%}; its new formula is left out."

    return (other, own, [*assumptions()]) if own.smoothing else (own, other, [*assumptions()])
