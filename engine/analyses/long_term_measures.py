"""The close as its long-term measures are taken off, one after the other (template S.22.01)."""

from dataclasses import replace

from ..close.runner import Runner
from ..core.controls import Finding
from ..core.pointers import pointer
from ..results.qrt.measures import with_measures_template
from ..results.results import Results
from ..results.what_if import LongTermMeasures, Standing
from ..valuation.close import AnyClose, Close
from ..valuation.what_if_settings import Move
from .answers import answer, caveats


def uses_measures(close: Close) -> bool:
    """Return whether the close has a solvency ratio that rests on the VA or on the deduction."""
    capital = close.settings.capital
    has_va = close.market.has_va or close.market.risk_free.va is not None
    return close.has_capital and bool(has_va or (capital and capital.transitional_deduction))


def without_deduction(close: AnyClose) -> AnyClose:
    """Return the close without the transitional deduction from technical provisions."""
    assert close.settings.capital is not None
    capital = close.settings.capital.model_copy(update={"transitional_deduction": None})
    return replace(close, settings=close.settings.model_copy(update={"capital": capital}))


def with_long_term_measures(close: Close, results: Results, run: Runner) -> Results:
    """Return the results with the effect of each measure, if the close uses any.

    A step that takes nothing off repeats the one before. The run has valued every unit of the
    second, and for the risk margin all but the market stresses of the third.
    """
    if not uses_measures(close):
        return results
    assert results.solvency is not None
    with_all = middle = last = results.as_answer
    plain = without_deduction(close)
    if results.solvency.transitional_deduction:
        middle = last = answer("Without the transitional deduction", close, plain, Move(), run)
    if with_all.va or close.market.has_va:
        last = answer("Without the VA", close, plain.without_va(), Move(), run)
    measures = LongTermMeasures(
        with_all=Standing(**dict(with_all)),
        without_deduction=Standing(**dict(middle)),
        without_va=last,
    )
    findings = [*results.findings, *caveats("without the VA", last, with_all.failed_controls)]
    if (last.solvency_ratio or 0) < 1 <= (with_all.solvency_ratio or 0):
        findings.append(
            Finding(
                subject="the SCR is not covered without the long-term measures",
                text=f"The ratio would be {last.solvency_ratio:.1%}. The supervisor must be told "
                "how it could be restored (Directive, Art. 44(2a) and 308e).",
            )
        )
    errors = results.errors
    if errors:  # the template rests on the same samples
        errors = errors | {pointer("templates", str(len(results.templates))): None}
    update = {"long_term_measures": measures, "findings": findings, "errors": errors}
    return with_measures_template(results.model_copy(update=update))
