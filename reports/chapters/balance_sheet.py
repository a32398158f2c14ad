"""The balance sheet, the technical provisions, reinsurance and the risk margin."""

from collections.abc import Iterator
from typing import cast

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.solvency.records import Solvency
from ..document import Block, Heading, Paragraph, Table, row
from ..figures import amount, percent
from ..names import LINE_NAMES
from . import risk_margin

TITLE = "Balance sheet"

_ASSETS = {
    "government_bonds": "Government bonds",
    "corporate_bonds": "Corporate bonds",
    "securitisations": "Securitisations",
    "loans": "Loans",
    "mortgages": "Residential mortgages",
    "deposits": "Deposits",
    "investment_funds": "Investment funds",
    "equity": "Equity",
    "participations": "Strategic participations",
    "property": "Property",
    "derivatives": "Derivatives",
    "external": "External assets (supplied)",
    "unit_linked": "Unit-linked funds",
    "recoverables": "Reinsurance recoverables",
    "receivables": "Receivables",
    "other_receivables": "Other receivables",
    "cash": "Cash",
    "intangibles": "Intangibles",
    "deferred_tax": "Deferred tax asset",
    "other": "Other assets",
}
_LIABILITIES = {
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "transitional_deduction": "Transitional deduction",
    "health_best_estimate": "Health: best estimate (supplied)",
    "health_risk_margin": "Health: risk margin (supplied)",
    "deferred_tax": "Deferred tax liability",
    "derivatives": "Derivatives owed",
    "overdrafts": "Overdrafts",
    "subordinated": "Subordinated debt",
    "other": "Other liabilities",
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if solvency := results.solvency:
        yield from _sheet(results, solvency)
        yield from _provisions(results, solvency)
    if results.adjustments:
        yield Heading("Manual adjustments")
        yield Table(
            f"Amounts that close.toml adds by hand, {results.currency}",
            ["Item", "Reason", "Amount"],
            [
                row(
                    each.item.replace("_", " ").capitalize()
                    + (f" of {each.portfolio}" if each.portfolio else ""),
                    each.reason,
                    amount(each.amount),
                )
                for each in results.adjustments
            ],
            "They are part of every figure in this report. A stress moves only other assets.",
        )
    yield from _reinsurance(results)


def _reinsurance(results: Results) -> Iterator[Block]:
    treaties = [
        (name, each)
        for name, p in results.portfolios.items()
        for each in p.treaties or filter(None, [p.reinsurance])  # a released run has only the sum
    ]
    if not treaties:
        return
    yield Heading("Reinsurance")
    yield Table(
        f"Treaties and their recoverables, {results.currency}",
        [
            "Portfolio",
            "Treaty",
            "Share",
            "Expected default",
            "Recoverable",
            "In a catastrophe",
            "Recognised",
        ],
        [
            row(
                name,
                f"{c.kind}, {c.reinsurer}",
                percent(c.share, 1) if c.share else "",
                *map(amount, (c.default_adjustment, c.adjusted, c.catastrophe_relief)),
                percent(c.recognised, 1),
            )
            for name, c in treaties
        ],
        "The share is that of the claims. A negative recoverable is expected profit that belongs "
        "to the reinsurer. The recognised share of a treaty relieves the SCR and the MCR (Articles "
        "209 to 214). The catastrophes of life and health are added up here.",
    )


def _sheet(results: Results, solvency: Solvency) -> Iterator[Block]:
    yield Paragraph(
        "Assets stand at the market values of the asset file, and unit-linked funds at those of "
        "their policy files. A with-profit fund's future profits and tax are no items of their "
        "own: they are the excess of its assets over its best estimate."
    )
    yield sheet_table(results, solvency)


def _deferred_tax(results: Results, solvency: Solvency) -> str:
    sheet, given = solvency.balance_sheet, {a.key: a.value for a in results.assumptions}
    if not (tax := sheet.liabilities["deferred_tax"] - sheet.assets["deferred_tax"]):
        return ""
    rate, booked = (cast(float, given[f"capital.tax.{key}"]) for key in ("rate", "net_assets"))
    return (
        f"Deferred tax is {percent(rate, 1)} of the gap between the excess of assets before it, "
        f"{amount(sheet.excess + tax)}, and that of the tax accounts, {amount(booked)}."
    ) + (" An asset counts only as far as future profits support it." if tax < 0 else "")


def _discretionary(results: Results) -> str:
    funds = results.funds.values()
    parts = {
        "{} from the funds' simulation": sum(fund.discretionary for fund in funds),
        "less {} of surplus funds that are own funds": sum(f.surplus_in_own_funds for f in funds),
        "{} supplied by the preparer": sum(
            each.discretionary if each.is_supplied else each.supplied
            for each in results.portfolios.values()
        ),
    }
    listed = "; ".join(text.format(amount(value)) for text, value in parts.items() if value)
    return "FDB are future discretionary benefits" + (f": {listed}." if listed else ".")


def _provisions(results: Results, solvency: Solvency) -> Iterator[Block]:
    margin, currency = solvency.risk_margin, results.currency
    keys = ("best_estimate", "discretionary", "risk_margin", "total", "recoverables")
    figures = {
        LINE_NAMES[name]: [getattr(line, key) for key in keys]
        for name, line in solvency.lines.items()
    }
    yield Heading("Technical provisions")
    yield Table(
        f"By line of business, {currency}",
        ["", "Best estimate", "Of which FDB", "Risk margin", "Provisions", "Recoverables"],
        [
            *(row(name, *map(amount, each)) for name, each in figures.items()),
            row(
                "Company",
                *(amount(sum(c)) for c in zip(*figures.values(), strict=True)),
                style="total",
            ),
        ],
        _discretionary(results),
        compared="Provisions",
    )
    yield from risk_margin.blocks(margin, solvency.articles["provisions.risk_margin"], currency)


def sheet_table(results: Results, solvency: Solvency) -> Table:
    sheet = solvency.balance_sheet
    return Table(
        f"Solvency II balance sheet, {results.currency}",
        ["", "Amount"],
        [
            *(
                row(label, amount(sheet.assets[k]))
                for k, label in _ASSETS.items()
                if sheet.assets.get(k)
            ),
            row("Assets", amount(sheet.total_assets), style="total", link="assets"),
            *(
                row(label, amount(sheet.liabilities[k]), link=k)
                for k, label in _LIABILITIES.items()
                if sheet.liabilities.get(k)
            ),
            row("Liabilities", amount(sheet.total_liabilities), style="total"),
            row("Excess of assets over liabilities", amount(sheet.excess), style="total"),
        ],
        _deferred_tax(results, solvency),
        compared="Amount",
    )
