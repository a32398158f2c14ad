"""The SCR, the MCR, and the own funds that cover them."""

from collections.abc import Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.solvency.records import Scr, Solvency
from ..document import Block, Chart, Heading, Notice, Paragraph, Table, row
from ..figures import amount, percent
from ..names import SCR_NAMES, risk_name
from ..waterfall import Branch, tree

TITLE = "Own funds and capital requirements"

_OPTIONAL = ("health", "non_life", "intangible", "add_on")
_SUPPLIED = ("non_life", "add_on")
_TOTALS = ("basic", "total")
_OWN_FUNDS = {
    "share_capital": "Share capital",
    "share_premium": "Share premium",
    "surplus_funds": "Surplus funds",
    "reconciliation_reserve": "Reconciliation reserve",
    "subordinated": "Subordinated debt",
    "deferred_tax_asset": "Deferred tax asset",
    "basic": "Basic own funds",
    "ancillary": "Ancillary own funds",
    "eligible_for_scr": "Eligible for the SCR",
    "eligible_for_mcr": "Eligible for the MCR",
}
_VOLUMES = {
    "guaranteed": "With-profit guarantees",
    "discretionary": "Future discretionary benefits",
    "unit_linked": "Unit-linked provisions",
    "other": "Other provisions",
    "capital_at_risk": "Capital at risk",
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if solvency := results.solvency:
        yield from _own_funds(results, solvency)
        yield from _scr(results, solvency)
        yield from _mcr(results, solvency)
        yield from _monte_carlo(results)


def _monte_carlo(results: Results) -> Iterator[Block]:
    if not ((errors := results.monte_carlo_errors) and results.scenarios):
        return
    amounts = {
        "Best estimate": (results.technical_provisions.best_estimate, errors.best_estimate),
        "Eligible own funds": (results.own_funds.eligible_for_scr, errors.own_funds),
        "SCR": (results.scr.total, errors.scr),
    }
    yield Heading("Monte Carlo error")
    yield Table(
        f"Standard errors from {results.scenarios.count:,} scenarios, {results.currency}",
        ["Figure", "Value", "Standard error"],
        [
            *(row(name, *map(amount, each)) for name, each in amounts.items()),
            row("Solvency ratio", percent(results.solvency_ratio), percent(errors.solvency_ratio)),
        ],
        "Another seed would move each figure by about this much. The close was aggregated again "
        "without each group of the scenarios in turn, which gives an error to about a quarter of "
        "itself. Errors of the model, of samples and of clusters are not in it.",
    )


def _charges(scr: Scr) -> dict[str, float]:
    found = {key: getattr(getattr(scr, key), "total", getattr(scr, key)) for key in SCR_NAMES}
    return {key: value for key, value in found.items() if value or key not in _OPTIONAL}


def _own_funds(results: Results, solvency: Solvency) -> Iterator[Block]:
    yield Heading("Own funds")
    yield own_funds_table(results, solvency)


def _scr(results: Results, solvency: Solvency) -> Iterator[Block]:
    scr, currency, charges = results.scr, results.currency, _charges(results.scr)
    yield Heading("Solvency capital requirement")
    yield Paragraph(
        f"Eligible own funds are {percent(results.solvency_ratio, 1)} of the SCR. Gross charges "
        "hold the future discretionary benefits (FDB) at their value; net charges let each fund "
        "respond."
    )
    if solvency.supplied:
        yield Notice(
            "Supplied figures",
            f"Lidstone has not computed these: {'; '.join(solvency.supplied)}.",
            "finding",
        )
    yield scr_table(results, solvency)
    parts = {
        "market": [
            Branch(risk_name(key), getattr(scr.market, key))
            for key in solvency.correlations["market"]
        ],
        "default": [
            Branch("Type 1", solvency.default.type_1),
            Branch("Type 2", solvency.default.type_2),
        ],
        "life": [
            Branch(risk_name(key), getattr(scr.life, key)) for key in results.life_correlation.rows
        ],
    }
    if health := results.health and results.health.gross:
        parts["health"] = [
            Branch("SLT", health.slt.total),
            Branch("Catastrophe", health.catastrophe),
        ]
    names = {key: name.partition(" (")[0] for key, name in SCR_NAMES.items()}  # a box is narrow
    branches = [Branch(names[key], value, parts.get(key, ())) for key, value in charges.items()]
    split = list(charges).index("basic")
    basic = branches[split]._replace(parts=branches[:split])
    root = branches[-1]._replace(parts=[basic, *branches[split + 1 : -1]])
    yield Chart(
        "The SCR as a tree of gross charges. A module is less than the sum of its parts",
        tree(root, currency),
        3.6,
    )


def _mcr(results: Results, solvency: Solvency) -> Iterator[Block]:
    mcr, articles = results.mcr, solvency.articles
    non_life = []
    if mcr.linear_non_life:
        non_life.append(row("Linear MCR for non-life (supplied)", amount(mcr.linear_non_life)))
    yield Heading("Minimum capital requirement")
    yield Table(
        f"Volumes of the linear MCR (Article {articles['mcr.linear']}), {results.currency}",
        ["", "Volume", "Factor"],
        [
            row(label, amount(mcr.volumes[key]), percent(mcr.factors.get(key)))
            for key, label in _VOLUMES.items()
        ],
        "The volumes are net of reinsurance. The linear MCR is the sum of each times its factor.",
        compared="Volume",
    )
    yield Table(
        f"The MCR (Article {articles['mcr.corridor']}), {results.currency}",
        ["", "Amount"],
        [
            *non_life,
            row("Linear MCR", amount(mcr.linear)),
            row("Floor, from the SCR", amount(mcr.floor)),
            row("Cap, from the SCR", amount(mcr.cap)),
            row("Absolute floor", amount(mcr.absolute_floor)),
            row("MCR", amount(mcr.total), style="total"),
            row("Eligible own funds over the MCR", percent(results.mcr_ratio, 1), style="total"),
        ],
        "The MCR is the linear MCR, held between floor and cap, and at least the absolute floor.",
        compared="Amount",
    )


def own_funds_table(results: Results, solvency: Solvency) -> Table:
    funds, currency = results.own_funds, results.currency
    amounts = funds.items | funds.tiers
    on_fees = ""
    if (in_fees := funds.expected_profit_in_future_fees) is not None:
        on_fees = f" The expected profit in future fees on unit-linked funds is {amount(in_fees)}."
    return Table(
        "Own funds by tier, within the limits of Article "
        f"{solvency.articles['own_funds.limits']}, {currency}",
        ["", "Total", "Tier 1, unrestricted", "Tier 1, restricted", "Tier 2", "Tier 3"],
        [
            row(label, *map(amount, (sum(each), *each)), style="total" if total else "")
            for key, label in _OWN_FUNDS.items()
            for each, total in [(amounts[key], key in funds.tiers and key != "ancillary")]
            if total or any(each)
        ],
        "The reconciliation reserve is after foreseeable dividends of "
        f"{amount(funds.foreseeable_dividends)}. It holds an expected profit in future premiums "
        f"(EPIFP) of {amount(funds.expected_profit_in_future_premiums)}.{on_fees}",
        compared="Total",
    )


def scr_table(results: Results, solvency: Solvency) -> Table:
    scr, currency, charges = results.scr, results.currency, _charges(results.scr)
    articles = {
        key: solvency.articles.get(f"scr.{key}") or solvency.articles.get(f"{key}.correlation", "")
        for key in charges
    }
    articles |= dict.fromkeys(("diversification", "basic"), solvency.articles["scr.correlation"])
    net = {"market": scr.net.market.total, "life": scr.net.life.total} | {
        key: getattr(scr.net, key, getattr(scr, key))
        for key in ("default", "non_life", "diversification", "intangible", "basic")
    }
    net["health"] = scr.health if scr.net.health is None else scr.net.health
    supplied = _SUPPLIED if results.health else ("health", *_SUPPLIED)
    relief = solvency.tax_relief
    return Table(
        f"The SCR, {currency}",
        ["", "Article", "Gross", "Net"],
        [
            row(
                f"{SCR_NAMES[key]} (supplied)" if key in supplied else SCR_NAMES[key],
                articles[key],
                amount(value),
                amount(net[key]) if key in net else "",
                style="total" if key in _TOTALS else "",
                link="" if key == "total" else f"scr.{key}",
            )
            for key, value in charges.items()
        ],
        "LAC TP and LAC DT are the loss-absorbing capacities of technical provisions and of "
        f"deferred taxes. Tax would absorb {amount(relief.most)} of the loss. Of that, "
        f"{amount(relief.from_liability)} releases the tax liability, and "
        f"{amount(relief.from_future_profits)} rests on future profits.",
        compared="Gross",
    )
