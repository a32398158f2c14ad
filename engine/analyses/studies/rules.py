"""The impact of the 2027 rules, step by step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...close.company import aggregate
from ...close.plan import Valuations, value_all
from ...core.controls import Control, Record, about
from ...core.faults import Fault, InputError
from ...inputs.reading import CLOSE_FILE
from ...market.curves.risk_free import CurveSettings, RiskFree, risk_free, zero_quotes
from ...market.interest_shocks import usual_extrapolation
from ...rules.rules import Rules
from ...valuation.close import Close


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


@dataclass(frozen=True, eq=False)
class Stage:
    """`revalue` is false where only the aggregation changes."""

    name: str
    close: Close
    revalue: bool


def stages(close: Close, ufr: float | None, alpha: float | None) -> tuple[list[Stage], list[str]]:
    """The stages, and what had to be assumed for them."""
    close = replace(close, lapses=None)  # no rule acts on the lapse model
    if close.settings.capital is None:
        raise InputError(Fault(CLOSE_FILE, "is missing, and this study needs it", key="capital"))
    before, after, assumed = _curves(close.risk_free, ufr, alpha)
    changes = {
        "Curve": ["curve.extrapolation"],
        "Interest shocks": ["market.interest", "market.symmetric_adjustment"],
        "Correlation": ["market.correlation"],
        "Risk margin": ["provisions.risk_margin"],
    }
    found, early = (
        [Stage("Present rules", replace(close, risk_free=before, rules=Rules("2016")), True)],
        list[str](),
    )
    for number, (name, figures) in enumerate(changes.items()):
        early += figures
        rules = Rules("2016", frozenset(early))
        found.append(Stage(name, replace(close, risk_free=after, rules=rules), number < 2))
    if abs(close.settings.capital.symmetric_adjustment) > Rules("2016").value(
        "market", "symmetric_adjustment"
    ):
        assumed.append(
            "The wider corridor of the symmetric adjustment is part of the interest step."
        )
    assumed.append("Policies, assets at market value, and all other settings stay as they are.")
    return found, assumed


def value_stage(
    stage: Stage, earlier: Valuations | None
) -> tuple[RulesStep, list[Control], Valuations]:
    valued = value_all(stage.close) if stage.revalue or earlier is None else earlier
    results = aggregate(stage.close, valued).results
    step = RulesStep(
        name=stage.name,
        best_estimate=results.technical_provisions.best_estimate,
        risk_margin=results.technical_provisions.risk_margin,
        own_funds=results.own_funds.eligible_for_scr,
        interest=results.scr.market.interest,
        market=results.scr.market.total,
        scr=results.scr.total,
        mcr=results.mcr.total,
        solvency_ratio=results.solvency_ratio,
    )
    failed = results.failed_controls
    meaning = "The number of the close's controls that fail at this step."
    summary = Control.at_most("all controls pass", len(failed), 0, meaning)
    return step, about(stage.name, [summary, *failed]), valued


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
