"""One policy's projection as tables, for the terminal and for a workbook."""

from ..engine.analyses.explain import Explanation
from .document import Chapter, Table, row
from .figures import Figure, as_given, number

_SUMS = {
    "projected": "Sum of the periods' present values",
    "overhead": "Share of the company's overhead",
    "discretionary": "Share of the supplied discretionary benefits",
    "adjustment": "Share of a manual adjustment",
    "surplus_fund": "Share of the surplus fund, which is own funds",
    "best_estimate": "Best estimate",
    "stored_best_estimate": "Best estimate stored with the run",
}


def explanation_chapters(explanation: Explanation) -> list[Chapter]:
    periods = explanation.periods

    def figures(column: str) -> list[Figure]:
        values = periods[column]
        is_amount = column in explanation.cash_flow_columns or values.abs().max() >= 20
        places = 0 if (values % 1 == 0).all() else 2 if is_amount else 6
        return [number(value, places) for value in values.tolist()]

    record = Table(
        f"Policy {explanation.policy_id} of portfolio {explanation.portfolio}",
        ["Column", "Value"],
        [row(k, v if isinstance(v, str) else as_given(v)) for k, v in explanation.record.items()],
    )
    projection = Table(
        "Projection",
        list(periods.columns),
        [row(*cells) for cells in zip(*map(figures, periods.columns), strict=True)],
        "Outgo is positive. States hold at the end of the period.",
    )
    sums = Table(
        "From the projection to the best estimate",
        ["", "Amount"],
        [row(_SUMS[name], number(value, 2)) for name, value in explanation.sums.items()],
    )
    return [
        Chapter("Policy", [record]),
        Chapter("Projection", [projection]),
        Chapter("Best estimate", [sums]),
    ]
