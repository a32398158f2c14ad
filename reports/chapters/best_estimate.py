"""The best estimate, by portfolio and component, with its cash flows."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from ...engine.products.catalogue import products
from ...engine.products.paid_up import FDB_IF_PAID_UP
from ...engine.products.protocol import IF_PAID_UP
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.solvency.records import CashFlowLine, PortfolioResult, PresentValues
from ..charts import cash_flow_bars
from ..document import Basis, Block, Chart, Heading, Paragraph, Table, row
from ..figures import Figure, amount
from ..names import LINE_NAMES

TITLE = "Best estimate"

_EXPENSES = {"investment": "Investment expenses", "operating": "Operating expenses"}

_BANDS = ((1, 1), (2, 5), (6, 10), (11, 20), (21, 40), (41, None))
_MOST_CHARTS = 12


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    portfolios = results.portfolios
    yield Paragraph(
        "The best estimate is the present value of expected claims, expenses and commissions, "
        "less that of expected premiums. A liability is positive, and an expected profit negative."
    )
    total = results.technical_provisions.best_estimate
    note = "Best estimate = claims + expenses + commissions − premiums."
    if any(portfolio.overhead for portfolio in portfolios.values()):
        note += (
            " Expenses include the company's overhead, shared for all years by the lives in "
            "force today."
        )
    if any(portfolio.supplied for portfolio in portfolios.values()):
        note += " Claims include the future discretionary benefits that were supplied."
    yield Table(
        f"Present values by portfolio and component, {results.currency}",
        ["Portfolio", "Claims", "Expenses", "Commissions", "Premiums", "Best estimate"],
        [
            *(
                row(n, *_components(p.present_values, p.best_estimate), link=f"portfolio.{n}")
                for n, p in portfolios.items()
            ),
            row("Company", *_components(results.present_values, total), style="total"),
        ],
        note,
        compared="Best estimate",
    )
    yield from _over_scenarios(results)
    by_size = sorted(portfolios, key=lambda name: -portfolios[name].present_values.claims)
    if by_size[_MOST_CHARTS:]:
        yield Paragraph(f"The {_MOST_CHARTS} portfolios with the largest claims have a chart.")
    for name, portfolio in portfolios.items():
        if not portfolio.policies:
            continue
        yield Heading(f"Portfolio {name}")
        if (own := products().get(portfolio.product)) and own.manual_page:
            yield Basis("", f"docs/{own.manual_page}.md", [])
        yield from _portfolio(
            name, portfolio, results.currency, drawn=name in by_size[:_MOST_CHARTS]
        )


def _over_scenarios(results: Results) -> Iterator[Block]:
    shown = {
        n: p for n, p in results.portfolios.items() if p.convergence or p.time_value is not None
    }
    if not shown:
        return
    yield Table(
        f"Time value of options and guarantees (TVOG) and Monte Carlo error, {results.currency}",
        ["Portfolio", "Best estimate", "Of which time value", "Standard error"],
        [
            row(n, *map(amount, (p.best_estimate, p.time_value, _monte_carlo_error(p))))
            for n, p in shown.items()
        ],
        "The time value is the mean over the scenarios less the value on the forward curve alone, "
        "and it has the same standard error. Cash flows that depend on the scenario are shown as "
        "the amounts that today's curve discounts to their mean present value.",
    )


def _monte_carlo_error(portfolio: PortfolioResult) -> float:
    return portfolio.convergence.standard_errors[-1] if portfolio.convergence else 0.0


def _components(values: PresentValues, best_estimate: float) -> Iterator[Figure]:
    parts = (values.claims, values.expenses, values.commissions, values.premiums, best_estimate)
    return map(amount, parts)


def _portfolio(
    name: str, portfolio: PortfolioResult, currency: str, *, drawn: bool
) -> Iterator[Block]:
    yield Paragraph(
        f"{portfolio.title}, in the line of business '{portfolio.line_of_business}'. "
        f"{portfolio.method_note}{_boundary(portfolio)}"
        + (
            f" Here that is done for {portfolio.policies_projected:,} model points, which "
            f"stand for {portfolio.policies:,} rows."
            if portfolio.policies_projected < portfolio.policies
            else ""
        )
    )
    paid = {each.line for each in portfolio.cash_flows if any(each.by_year)}
    flows = [each for each in portfolio.cash_flows if each.line in paid] or portfolio.cash_flows
    lines = _by_year(flows, [flow.line for flow in flows])
    if drawn:
        yield Chart(
            f"Expected cash flows of {name}, undiscounted; outgo is positive",
            cash_flow_bars(_by_year(flows, [flow.component for flow in flows]), currency),
            1.8,
        )
    years = max(map(len, lines.values()))
    bands = [(first, min(last or years, years)) for first, last in _BANDS if first <= years]
    values = {line: sum(f.present_value for f in flows if _label(f.line) == line) for line in lines}
    rows = [
        row(line, *(amount(sum(by_year[a - 1 : b])) for a, b in bands), amount(values[line]))
        for line, by_year in lines.items()
    ]
    if portfolio.supplied:
        rows.append(row("Discretionary, supplied", *[""] * len(bands), amount(portfolio.supplied)))
    net = (amount(sum(sum(by_year[a - 1 : b]) for by_year in lines.values())) for a, b in bands)
    yield Table(
        f"Cash flows of {name} by year of projection, {currency}",
        ["", *(f"{a}–{b}" if a < b else str(a) for a, b in bands), "Present value"],
        [*rows, row("Net", *net, amount(portfolio.best_estimate), style="total")],
        "Outgo is positive. Only the last column is discounted.",
    )
    if any(flow.segment for flow in flows):
        yield _segments(name, flows, currency)
    left_out = () if portfolio.present_values.premiums else (IF_PAID_UP.name, FDB_IF_PAID_UP.name)
    figures = [f for key, f in portfolio.figures.items() if f.amount and key not in left_out]
    if figures:
        is_adjusted = portfolio.supplied or portfolio.fund
        yield Table(
            f"Other figures of {name}, {currency}",
            ["Figure", "Amount"],
            [row(each.label, amount(each.amount)) for each in figures],
            "They are before any supplied FDB and any surplus fund." if is_adjusted else "",
        )


def _boundary(portfolio: PortfolioResult) -> str:
    given = next((a.value for a in portfolio.assumptions if a.key == "contract_boundary"), None)
    if given is None:
        return ""
    if isinstance(given, str):
        return f" The contract boundary is at {given}."
    end = f"{given:g} year{'' if given == 1 else 's'} from today" if given else "today"
    return f" The contract boundary is {end}; no later premium counts."


def _label(name: str) -> str:
    return _EXPENSES.get(name) or name.replace("_", " ").capitalize()


def _by_year(flows: Sequence[CashFlowLine], groups: Sequence[str]) -> dict[str, list[float]]:
    members: dict[str, list[list[float]]] = {}
    for flow, group in zip(flows, groups, strict=True):
        members.setdefault(_label(group), []).append(flow.by_year)
    return {g: list(map(sum, zip_longest(*each, fillvalue=0.0))) for g, each in members.items()}


def _segments(name: str, flows: Sequence[CashFlowLine], currency: str) -> Table:
    values = {(flow.segment, flow.line): flow.present_value for flow in flows if flow.segment}
    segments, lines = (list(dict.fromkeys(keys)) for keys in zip(*values, strict=True))
    rows = [row(_label(line), *(amount(values.get((s, line))) for s in segments)) for line in lines]
    net = (amount(sum(values.get((s, line), 0.0) for line in lines)) for s in segments)
    return Table(
        f"Present values of {name} by segment, {currency}",
        ["", *(LINE_NAMES.get(each, each) for each in segments)],
        [*rows, row("Net", *net, style="total")],
        "Before overhead and supplied amounts.",
    )
