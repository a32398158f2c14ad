"""The chapters of each study's report."""

from collections.abc import Sequence

from lidstone.engine.closing.fdb_study import FdbCase
from lidstone.reports.chapters.calibration import VARIANT_NAMES
from lidstone.reports.document import Block, Chapter, Heading, Paragraph, Table, row
from lidstone.reports.figures import amount, percent


def fdb_chapters(cases: Sequence[FdbCase], currency: str) -> list[Chapter]:
    names = [
        VARIANT_NAMES[case.variant].removeprefix("mean-field ").capitalize()
        + f", curve {case.curve_shift:+.0%}" * bool(case.curve_shift)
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
                "δ is the estimate less the FDB. The FDB lies within the bounds if |δ| ≤ ε.",
            ),
            Table("The assumptions of the bounds", ["Assumption", *names], verdicts),
        ]
    return [Chapter("The FDB under each variant", blocks)]
