"""The chapters of each study's report."""

from collections.abc import Sequence

from ..engine.analyses.studies.fdb import FdbCase
from ..engine.analyses.studies.rules import RulesImpact
from .chapters.calibration import VARIANT_NAMES
from .document import Block, Chapter, Chart, Heading, Paragraph, Table, row
from .figures import amount, percent
from .waterfall import Bar, waterfall


def fdb_chapters(cases: Sequence[FdbCase], currency: str) -> list[Chapter]:
    names = [
        VARIANT_NAMES[case.variant].removeprefix("mean-field ").capitalize()
        + (f", curve {case.curve_shift:+.0%}" if case.curve_shift else "")
        for case in cases
    ]
    blocks: list[Block] = [
        Paragraph(
            "Each variant of the LIBOR market model is calibrated by itself, on the same draws. "
            "The shifted curve keeps its variant's calibration, and reprices the fund's bonds. "
            "The bounds are computed anew in each case."
        )
    ]
    for name in cases[0].funds:
        funds = [case.funds[name] for case in cases]
        figures = {
            "Market value, MV₀": [amount(f.market_value) for f in funds],
            "Guaranteed benefits": [amount(f.guaranteed) for f in funds],
            "FDB": [amount(f.discretionary) for f in funds],
            "Its standard error": [amount(f.standard_errors["discretionary"]) for f in funds],
            "Estimate": [amount(f.bounds.estimate) for f in funds],
            "Lower bound": [amount(f.bounds.lower) for f in funds],
            "Upper bound": [amount(f.bounds.upper) for f in funds],
            "δ, of MV₀": [percent(f.bounds.delta) for f in funds],
            "ε, of MV₀": [percent(f.bounds.epsilon) for f in funds],
            "Exploding paths": [percent(case.exploding) for case in cases],
        }
        verdicts = [
            row(
                f"{n + 1}. {first.statement}",
                *("holds" if f.assumptions[n].holds else "fails" for f in funds),
            )
            for n, first in enumerate(funds[0].assumptions)
        ]
        blocks += [
            Heading(f"Fund {name}"),
            Table(
                f"The FDB and its bounds, {currency}",
                ["", *names],
                [row(label, *cells) for label, cells in figures.items()],
                "δ is the estimate less the FDB. The FDB lies within the bounds if |δ| ≤ ε. "
                "A case without bounds is one to which they are not applicable.",
            ),
            Table("The assumptions of the bounds", ["Assumption", *names], verdicts),
        ]
    return [Chapter("The FDB under each variant", blocks)]


def rules_chapters(impact: RulesImpact, currency: str) -> list[Chapter]:
    steps = impact.steps
    amounts = {
        "Best estimate": "best_estimate",
        "Risk margin": "risk_margin",
        "Eligible own funds": "own_funds",
        "Interest rate risk": "interest",
        "Market module": "market",
        "SCR": "scr",
        "MCR": "mcr",
    }
    rows = [row(label, *(amount(getattr(s, key)) for s in steps)) for label, key in amounts.items()]
    ratios = [step.solvency_ratio or 0.0 for step in steps]
    walk = [Bar(steps[0].name, ratios[0], is_total=True)]
    walk += [Bar(step.name, ratios[n + 1] - ratios[n]) for n, step in enumerate(steps[1:])]
    blocks: list[Block] = [
        Paragraph(
            f"The rules that apply from 30 January 2027 take the solvency ratio from "
            f"{percent(ratios[0], 1)} to {percent(ratios[-1], 1)}. Each column has its own change "
            "and all those before it, so the order of the steps affects their sizes."
        ),
        Table(
            f"The close at each step, {currency}",
            ["", *(step.name for step in steps)],
            [
                *rows,
                row(
                    "Solvency ratio", *(percent(s.solvency_ratio, 1) for s in steps), style="total"
                ),
            ],
        ),
        Chart(
            "The solvency ratio, step by step",
            waterfall([*walk, Bar("Rules of 2027", ratios[-1], is_total=True)], "%"),
            2.0,
        ),
        Table(
            "What the study had to assume", ["Assumption"], [row(text) for text in impact.assumed]
        ),
    ]
    return [Chapter("From the present rules to those of 2027", blocks)]
