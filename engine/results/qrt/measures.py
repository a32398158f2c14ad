"""S.22.01: the impact of the long-term guarantee measures and the transitionals."""

from collections.abc import Iterator

from ...core.controls import ROUNDING, Control
from ..results import Results, Template
from ..what_if import LongTermMeasures
from .table import Row, table

_COLUMNS = {
    "C0010": "With all measures",
    "C0020": "Without the deduction",
    "C0030": "Impact of the deduction",
    "C0040": "Also without transitional rates",
    "C0050": "Impact of those rates",
    "C0060": "Also without the VA",
    "C0070": "Impact of the VA",
    "C0080": "Also without the MA",
    "C0090": "Impact of the MA",
    "C0100": "Impact of all",
}
_ROWS = {
    "R0010": ("Technical provisions", "technical_provisions"),
    "R0020": ("Basic own funds", "basic_own_funds"),
    "R0030": ("Assets less liabilities", "excess"),
    "R0050": ("Eligible for the SCR", "own_funds"),
    "R0060": ("Of which tier 1", "tier_1"),
    "R0070": ("Of which tier 2", "tier_2"),
    "R0080": ("Of which tier 3", "tier_3"),
    "R0090": ("SCR", "scr"),
    "R0100": ("Eligible for the MCR", "own_funds_for_mcr"),
    "R0110": ("MCR", "mcr"),
    "R0120": ("Ratio to the SCR", "solvency_ratio"),
    "R0130": ("Ratio to the MCR", "mcr_ratio"),
}


def with_measures_template(results: Results) -> Results:
    """Return the results with S.22.01, and the control that ties its provisions to S.12.01."""
    measures = results.long_term_measures
    assert measures is not None
    templates = [*results.templates, measures_template(measures)]
    controls = [*results.controls, _ties_in(results, measures)]
    return results.model_copy(update={"templates": templates, "controls": controls})


def measures_template(measures: LongTermMeasures) -> Template:
    """Return S.22.01. Transitional rates and the matching adjustment (MA) are never in use."""
    title = "Impact of the long-term measures"
    return table("S.22.01.01.01", title, _COLUMNS, _rows(measures))


def _rows(measures: LongTermMeasures) -> Iterator[Row]:
    steps = measures.with_all, measures.without_deduction, measures.without_va
    for code, (label, key) in _ROWS.items():
        first, middle, last = figures = [getattr(step, key) for step in steps]
        if None not in figures:
            deduction, va = (middle, middle - first), (last, last - middle)
            yield code, label, first, *deduction, middle, 0.0, *va, last, 0.0, last - first


def _ties_in(results: Results, measures: LongTermMeasures) -> Control:
    solvency = results.solvency
    assert solvency is not None
    first, middle, last = (each.technical_provisions for _, each in measures)
    lines = solvency.lines.values()
    gaps = [middle - first - sum(line.deduction for line in lines)]
    # Without the VA, clusters are chosen anew, and S.12.01 keeps those of the close.
    if not results.errors:
        plain = (x.total + x.deduction if x.without_va is None else x.without_va for x in lines)
        gaps.append(last - first - sum(plain) + sum(line.total for line in lines))
    return Control.at_most(
        "templates: S.22.01 agrees with S.12.01",
        max(map(abs, gaps)) / max(abs(solvency.balance_sheet.total_assets), 1),
        ROUNDING,
        "Largest gap between cells that must agree, relative to total assets.",
    )
