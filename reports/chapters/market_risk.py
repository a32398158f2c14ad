"""Market, default and operational risk."""

from collections.abc import Iterator, Mapping

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.solvency.default import DefaultModule
from ...engine.solvency.records import Solvency, StressOutcome
from ..document import Block, Heading, Paragraph, Table, row
from ..figures import amount, number, percent
from ..names import risk_name

TITLE = "Market, default and operational risk"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if solvency := results.solvency:
        yield from _market(results, solvency)
        yield Heading("Counterparty default")
        yield from default_tables(solvency, results.scr.net.default, results.currency)
        yield Heading("Operational risk")
        yield operational_table(solvency, results.currency)


def _market(results: Results, solvency: Solvency) -> Iterator[Block]:
    currency, both = results.currency, (results.scr.market, results.scr.net.market)
    correlation = solvency.correlations["market"]
    yield Heading("Market risk")
    yield Paragraph(
        "Each stress revalues the assets, and the portfolios that it can move, on the draws of the "
        f"base. The interest shock {both[0].binding} is the worse one net, and so binds. The "
        f"symmetric adjustment of the equity shock is {percent(solvency.symmetric_adjustment)}."
    )
    if (both[1].interest or 0.0) > (both[0].interest or 0.0):
        yield Paragraph(
            "The gross interest charge is below the net one. It must come from the same shock, and "
            "it holds the future bonuses at their value, whereas that shock makes them worth more."
        )
    yield module_table(results, solvency)
    yield stresses_table(results, solvency.stresses)
    if solvency.concentrations:
        yield names_table(solvency, currency)
    yield Table(
        "Correlations of the market module",
        ["", *map(risk_name, correlation)],
        [row(risk_name(key), *(number(c, 2) for c in cells)) for key, cells in correlation.items()],
    )


def names_table(solvency: Solvency, currency: str) -> Table:
    return Table(
        f"Names above their threshold, {currency}",
        ["Name", "Exposure", "Threshold", "Factor", "Gross", "Net"],
        [
            row(
                e.name,
                amount(e.exposure),
                amount(e.threshold),
                percent(e.factor, 0),
                amount(e.charge),
                amount(e.net_charge),
            )
            for e in solvency.concentrations
        ],
        f"Thresholds are shares of {amount(solvency.concentration_assets)}.",
    )


def default_tables(solvency: Solvency, net: float | None, currency: str) -> Iterator[Block]:
    default, articles = solvency.default, solvency.articles
    yield Table(
        f"Exposures of type 1, {currency}",
        ["Name", "Kind", "Value", "Risk mitigation", "Loss given default", "Probability"],
        [
            row(
                e.name,
                e.kind,
                *map(amount, (e.value, e.mitigation, e.loss_given_default)),
                percent(e.probability, 3),
            )
            for e in default.exposures
        ],
        "A name has a row for each kind of exposure, and for each set of derivatives."
        if len({e.name for e in default.exposures}) < len(default.exposures)
        else "",
    )
    yield Table(
        f"Default risk, {currency}",
        ["", "Article", "Gross", "Net"],
        [
            row(
                "Type 1",
                articles["default.type_1"],
                amount(default.type_1),
                amount(default.net_type_1),
            ),
            row(
                "Type 2",
                articles["default.type_2"],
                amount(default.type_2),
                amount(default.net_type_2),
            ),
            row(
                "Default module",
                articles["default.correlation"],
                amount(default.total),
                amount(net),
                style="total",
            ),
        ],
        f"Type 1 rests on a standard deviation of the loss of {amount(default.deviation)}. Type 2 "
        f"is on receivables of {amount(default.receivables + default.other_receivables)}, and on "
        f"{amount(default.overdue)} overdue from intermediaries. {_loans(default)}"
        "The two are correlated, not added. The net charge lets each with-profit fund respond "
        "to its part of the loss.",
    )


def _loans(default: DefaultModule) -> str:
    losses = {"mortgages": default.mortgages, "defaulted loans": default.defaulted_loans}
    return "".join(
        f"It also covers {name}, whose loss given default is {amount(loss)}. "
        for name, loss in losses.items()
        if loss
    )


def module_table(results: Results, solvency: Solvency) -> Table:
    currency, both = results.currency, (results.scr.market, results.scr.net.market)
    correlation = solvency.correlations["market"]
    names = {key: risk_name(key) for key in (*correlation, "diversification")}
    names["total"] = "Market module"
    articles = {key: solvency.articles.get(f"market.{key}", "") for key in names}
    articles["diversification"] = solvency.articles["market.correlation"]
    return Table(
        f"Market risk, {currency}",
        ["Risk", "Article", "Gross", "Net"],
        [
            row(
                name,
                articles[key],
                *(amount(getattr(m, key)) for m in both),
                style="total" if key == "total" else "",
                link=f"scr.market.{key}",
            )
            for key, name in names.items()
        ],
        compared="Gross",
    )


def stresses_table(results: Results, stresses: Mapping[str, StressOutcome]) -> Table:
    currency = results.currency
    return Table(
        f"The stresses, {currency}",
        ["Stress", "Assets before", "Assets after", "Gross loss", "Net loss", "Revalued"],
        [
            row(
                risk_name(name),
                *map(amount, (each.assets, each.stressed_assets, each.gross_loss, each.net_loss)),
                ", ".join(each.revalued)
                if len(each.revalued) <= 2
                else "all liabilities"
                if name in ("interest_up", "interest_down")
                else f"{len(each.revalued)} portfolios and funds",
                link=f"stress.{name}",
            )
            for name, each in stresses.items()
            if name not in results.life_rules and (each.assets or each.revalued)
        ],
        "Only the assets that a stress moves are counted. A loss is their fall plus the rise in "
        "the liabilities that are revalued, as when guarantees cost more or policyholders leave. "
        "A gain is negative, and no charge.",
    )


def operational_table(solvency: Solvency, currency: str) -> Table:
    found = solvency.operational
    return Table(
        f"Operational risk (Article {solvency.articles['scr.operational']}), {currency}",
        ["", "Amount"],
        [
            row("On premiums", amount(found.on_premiums)),
            row("On provisions", amount(found.on_provisions)),
            row("On unit-linked expenses", amount(found.on_unit_linked)),
            row("Operational risk", amount(found.total), style="total"),
        ],
        f"The charge is the larger of the first two, up to a cap of {amount(found.cap)} from the "
        "basic SCR, plus the third.",
    )
