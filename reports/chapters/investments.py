"""The investments: their classes, credit quality and largest names, beside the liabilities."""

from collections.abc import Iterator

from ...engine.results.investments import Investments
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..charts import amount_lines
from ..document import Block, Chart, Heading, Paragraph, Table, row
from ..figures import amount, number, share_of

TITLE = "Investments"

_CLASSES = {
    "government_bond": "Government bonds",
    "bond": "Other bonds",
    "securitisation": "Securitisations",
    "loan": "Loans",
    "mortgage": "Residential mortgages",
    "deposit": "Deposits",
    "equity": "Equity",
    "property": "Property",
    "investment_fund": "Funds not looked through",
    "swap": "Interest rate swaps",
    "swaption": "Swaptions",
    "equity_option": "Equity options",
    "fx_forward": "Currency forwards",
    "derivative": "Derivatives (supplied)",
    "external": "External assets",
    "cash": "Cash, less overdrafts",
    "receivable": "Receivables",
    "overdue_receivable": "Overdue receivables",
    "other_receivable": "Other receivables",
    "other": "Other assets",
}
_LETTERS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC or worse")
_QUALITIES = {str(step): f"Step {step} ({letters})" for step, letters in enumerate(_LETTERS)}
_YEARS_SHOWN = 50


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if found := results.investments:
        yield Paragraph(
            "Each position stands at its market value, and investment funds are shown as their "
            "holdings. Unit-linked business is left out of this chapter. The file assets.parquet "
            "has each position's value, duration, credit quality step and loss in every stress."
        )
        yield _allocation(found, results.currency)
        yield from _credit(found, results.currency)
        yield from _matching(found, results.currency)


def _allocation(found: Investments, currency: str) -> Table:
    parts, total = found.allocation, found.assets.value
    held = ("in_investment_funds", "in_with_profit_funds")
    rows = [
        row(
            label,
            number(each.positions),
            amount(each.market_value),
            share_of(each.market_value, total, 1),
            *(amount(getattr(each, key)) for key in held),
            "" if each.duration is None else number(each.duration, 1),
        )
        for name, label in _CLASSES.items()
        if (each := parts.get(name))
    ]
    rows.append(
        row(
            "All",
            number(sum(each.positions for each in parts.values())),
            amount(total),
            share_of(total, total, 1),
            *(amount(sum(getattr(each, key) for each in parts.values())) for key in held),
            number(found.assets.duration, 1),
            style="total",
        )
    )
    return Table(
        f"Allocation, {currency}",
        [
            "Class",
            "Positions",
            "Value",
            "Share",
            "Through investment funds",
            "In with-profit funds",
            "Duration",
        ],
        rows,
        "The duration is the percentage of value lost if all spot rates rise by a point. That of "
        "all assets includes the derivatives.",
    )


def _credit(found: Investments, currency: str) -> Iterator[Block]:
    if debts := sum(found.credit_quality.values()):
        yield Heading("Credit quality")
        yield Table(
            f"Bonds, loans and deposits by credit quality step, {currency}",
            ["Step", "Value", "Share"],
            [
                row(
                    _QUALITIES.get(step, step.capitalize()),
                    amount(value),
                    share_of(value, debts, 1),
                )
                for step, value in found.credit_quality.items()
            ],
            "Of several ratings the second best counts. Mortgages are unrated.",
            compared="Value",
        )
    if found.largest_names:
        yield Table(
            f"The largest names, {currency}",
            ["Name", "Worst step", "Value", "Share", "Through investment funds"],
            [
                row(
                    each.name,
                    each.worst_quality,
                    amount(each.market_value),
                    share_of(each.market_value, found.assets.value, 1),
                    amount(each.in_investment_funds),
                )
                for each in found.largest_names
            ],
            "All positions of one group are added up, cash and derivatives included, as a share of "
            "all assets.",
        )


def _matching(found: Investments, currency: str) -> Iterator[Block]:
    sides = {"Assets": found.assets, "Liabilities": found.liabilities}
    yield Heading("Assets beside liabilities")
    yield Table(
        f"Sensitivity to interest rates, {currency}",
        ["", "Value", "Duration", "Fall if rates rise by a point"],
        [
            row(name, amount(side.value), number(side.duration, 1), amount(side.sensitivity))
            for name, side in sides.items()
        ],
        "The liabilities are the projected cash flows, before reinsurance. They are held fixed "
        "here, although bonuses and lapses follow the rates; the interest stresses revalue them. "
        "Equity, property, cash and supplied values count with a duration of 0.",
    )
    years = min(max(len(side.by_year) for side in sides.values()), _YEARS_SHOWN)
    if years > 1 and any(found.assets.by_year):
        series = {name: [*side.by_year, *[0.0] * years][:years] for name, side in sides.items()}
        yield Chart(
            "Payments of today's debts and derivatives, and the liabilities' net outgo",
            amount_lines(1, series, currency, "Year of projection"),
            2.2,
        )
