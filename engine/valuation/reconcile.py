"""The controls that every portfolio gets, whatever its product."""

from collections.abc import Iterator

from ..core.controls import ROUNDING, Control
from .portfolio import Portfolio
from .records import ColumnTotal
from .valuer import Valuation

# Source systems print their totals to the cent.
_HALF_A_CENT = 0.005


def relative_gap(one: float, other: float, scale: float | None = None) -> float:
    size = max(abs(one), abs(other)) if scale is None else scale
    return abs(one - other) / size if size else abs(one - other)


def column_totals(portfolio: Portfolio, valuation: Valuation) -> list[ColumnTotal]:
    expected = portfolio.product.settings.control_totals or {}
    # A sample or clusters stand for all the rows that they were chosen from.
    policies = portfolio.population
    rows = len(policies) if portfolio.selection else valuation.values.best_estimates.shape[1]
    return [
        ColumnTotal(
            column=name,
            source_system=expected.get(name),
            read=read,
            valued=rows if name == "rows" else policies[name][:rows].sum(),
        )
        for name, read in portfolio.receipt.totals.items()
    ]


def agrees(name: str, read: float, expected: float) -> Control:
    return Control.at_most(
        f"{name} agrees with the source system",
        read - expected,
        max(_HALF_A_CENT, 1e-13 * abs(read)),
        "The total read from the file, less the control total.",
    )


def reconciliations(portfolio: Portfolio, valuation: Valuation) -> Iterator[Control]:
    totals = column_totals(portfolio, valuation)
    for total in totals:
        if total.source_system is not None:
            yield agrees(total.column, total.read, total.source_system)
    yield Control.at_most(
        f"everything read was {'open to selection' if portfolio.selection else 'valued'}",
        max(relative_gap(total.read, total.valued) for total in totals),
        ROUNDING,
        "Largest relative gap between the file's rows and totals and those of the valued policies.",
    )
    yield Control.at_most(
        "the projection starts with the file's lives",
        relative_gap(valuation.outcome.lives[0], portfolio.product.lives(portfolio.policies).sum()),
        ROUNDING,
        "Relative gap between the lives in the first projected period and those in the file.",
    )
    yield _cash_flows_agree(valuation)


def _cash_flows_agree(valuation: Valuation) -> Control:
    values, flows = valuation.values, valuation.outcome.cash_flows
    by_line = {
        line: sum(float(flow.present_values.sum()) for flow in flows if flow.line == line)
        for line in values.present_values
    }
    gross = sum(map(abs, by_line.values()))
    net = sum(line.component.sign * value for line, value in by_line.items())
    pairs = [(value, values.present_values[line].sum()) for line, value in by_line.items()]
    pairs.append((net, values.best_estimates[0].sum()))
    if (by_scenario := valuation.outcome.by_scenario) is not None:
        pairs.append((by_scenario.mean(), values.best_estimates[0].sum()))
    return Control.at_most(
        "cash flows discount to the best estimate",
        max(relative_gap(one, other, gross) for one, other in pairs),
        ROUNDING,
        "Largest gap between the sum of the policies' values and the discounted cash flows, in "
        "all, by kind and as the mean over any scenarios, relative to gross flows.",
    )
