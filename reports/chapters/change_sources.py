"""The analysis of change by source: what lies behind its lines."""

from collections.abc import Iterator

from ...engine.results.results import BySource, Standing
from ..document import Block, Cell, Table, row
from ..figures import amount, number

INTRODUCTION = (
    "The opening company is rolled forward on its own assumptions and on the forward curve. Each "
    "later line puts in one part of what really happened, with its cash from the ledger, and "
    "values the whole company again. New business and experience are valued on the opening "
    "assumptions and markets. Own funds are shown after deferred tax, so the line for tax has only "
    "what differs from that."
)
_PARTS = {
    "assets": ("Assets", 1),
    "best_estimate": ("Best estimate", -1),
    "risk_margin": ("Risk margin", -1),
    "deferred_tax": ("Deferred tax", -1),
    "other": ("Other", 1),
    "own_funds": ("Own funds", 1),
}
_ITEMS = {
    "premiums": "Premiums of the opening book",
    "reinsurance": "Reinsurance, net",
    "new_premiums": "Premiums of new business",
    "new_expenses": "Costs of new business",
    "debt_interest": "Interest on debt",
    "capital": "Capital raised",
}


def parts_of_own_funds(found: BySource, ends: tuple[str, str], currency: str) -> Table:
    def cells(standing: Standing) -> Iterator[Cell]:
        return (amount(sign * getattr(standing, key)) for key, (_, sign) in _PARTS.items())

    return Table(
        f"What each line does to the parts of own funds, {currency}",
        ["", *(heading for heading, _ in _PARTS.values())],
        [
            row(ends[0], *cells(found.opening), style="total"),
            *(row(each.name, *cells(each)) for each in found.lines),
            row("Unexplained", *cells(found.unexplained)),
            row(ends[1], *cells(found.closing), style="total"),
        ],
        "Each row adds up to own funds, so a liability is negative here. Other has the other "
        "liabilities, the foreseeable dividends and the limits of eligibility. Assets are "
        "net of overdrafts and of derivatives owed.",
    )


def against_expected(found: BySource, currency: str) -> Iterator[Block]:
    flows = [
        (_ITEMS.get(e.name, e.name.replace("_", " ").capitalize()), e.actual, e.expected)
        for e in found.cash_flows
    ]
    total = sum(each[1] for each in flows), sum(each[2] for each in flows)
    headings = ["", "Actual", "Expected", "Difference"]

    def cells(actual: float, expected: float) -> Iterator[Cell]:
        return map(amount, (actual, expected, actual - expected))

    yield Table(
        f"The period's cash flows and return, {currency}",
        headings,
        [
            *(row(name, *cells(*amounts)) for name, *amounts in flows),
            row("Total", *cells(*total), style="total"),
        ],
        "What is received is positive. Expected claims include those that the projection pays "
        "later, such as at the next anniversary. The expected return is the risk-free rate.",
    )
    if found.exits:
        rows = [
            row(
                each.name.capitalize(),
                *(number(n, 1) for n in (each.actual, each.expected, each.actual - each.expected)),
            )
            for each in found.exits
        ]
        yield Table("Lives that left the opening book", headings, rows, "Lapses include transfers.")
