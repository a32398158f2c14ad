"""What each main figure is made of, from the solvency ratio down to the hash of an input file.

A row links to a breakdown by its key. The keys of charges are their paths in results.json.
"""

from collections.abc import Iterator, Mapping, Sequence

from ..engine.core.controls import ROUNDING
from ..engine.results.manifest import Manifest
from ..engine.results.results import Results
from ..engine.solvency.records import PortfolioResult, Solvency, StressOutcome
from ..engine.valuation.records import Assumption
from .chapters import assumptions, balance_sheet, health_risk, life_risk, market_risk, requirements
from .document import Block, Breakdown, Paragraph, Row, Table, row
from .estimates import marked
from .figures import amount, number, percent
from .names import risk_name
from .units import AmountUnit, amounts_in

Trail = tuple[tuple[str, str], ...]

_RATIO: Trail = (("ratio", "Solvency ratio"),)
_SCR: Trail = (*_RATIO, ("scr", "SCR"))
_OWN_FUNDS: Trail = (*_RATIO, ("own_funds", "Own funds"))
_FILES = row("All input files", "", "", link="inputs")


def breakdowns(results: Results, manifest: Manifest, unit: AmountUnit) -> list[Breakdown]:
    """Return every breakdown, with amounts in that unit. Settings stay as they were given."""
    with amounts_in(unit, marked(results)) as shown:
        found = list(_company(shown, shown.solvency, manifest)) if shown.solvency else []
        found += _underwriting(shown, _SCR if shown.solvency else ())
        found += _portfolios(shown, manifest, _OWN_FUNDS if shown.solvency else ())
    files = [row(each.name, each.stored_as, each.sha256) for each in manifest.inputs]
    return [*found, _page((("inputs", "Input files"),), _files_table(files))]


def _page(trail: Trail, *blocks: Block) -> Breakdown:
    return Breakdown(*trail[-1], blocks, trail[:-1])


def _company(results: Results, solvency: Solvency, manifest: Manifest) -> Iterator[Breakdown]:
    unit, own_funds = results.currency, amount(results.own_funds.eligible_for_scr)
    rows = [
        row("Eligible own funds", own_funds, link="own_funds"),
        row("SCR", amount(results.scr.total), link="scr"),
        row("Solvency ratio", percent(results.solvency_ratio, 1), style="total"),
    ]
    yield _page(_RATIO, Table(f"Own funds over the SCR, {unit}", ["", "Amount"], rows))
    yield _page(
        _OWN_FUNDS,
        requirements.own_funds_table(results, solvency),
        balance_sheet.sheet_table(results, solvency),
    )
    yield _page((*_OWN_FUNDS, ("assets", "Assets")), *_assets(results, manifest))
    yield _page(_SCR, requirements.scr_table(results, solvency))
    default = market_risk.default_tables(solvency, results.scr.net.default, unit)
    yield _page((*_SCR, ("scr.default", "Counterparty default")), *default)
    operational = market_risk.operational_table(solvency, unit)
    yield _page((*_SCR, ("scr.operational", "Operational risk")), operational)
    market = (*_SCR, ("scr.market", "Market risk"))
    yield _page(market, market_risk.module_table(results, solvency))
    for risk in solvency.correlations["market"]:
        trail = (*market, (f"scr.market.{risk}", f"{risk_name(risk)} risk"))
        yield from _market_risk(results, solvency, risk, trail)


def _assets(results: Results, manifest: Manifest) -> Iterator[Block]:
    if investments := results.investments:
        yield Table(
            f"Investments by class, with funds looked through, {results.currency}",
            ["Class", "Positions", "Market value"],
            [
                row(risk_name(name), number(each.positions), amount(each.market_value))
                for name, each in investments.allocation.items()
            ],
            "Unit-linked funds are not among them. assets.parquet has each position.",
        )
    own = [
        each for each in results.assumptions if each.key.partition(".")[0] in ("assets", "curve")
    ]
    yield from assumptions.settings_tables("Settings of the assets and the curve", own)
    listed = [each.file for each in manifest.rows if not each.portfolios]
    yield _files(own, results, manifest, listed)


def _market_risk(
    results: Results, solvency: Solvency, risk: str, trail: Trail
) -> Iterator[Breakdown]:
    # Runs of release cf35ad1 did not store a stress's risk, but began its name with it.
    stresses = {n: s for n, s in solvency.stresses.items() if (s.risk or n).startswith(risk)}
    if risk == "concentration" and solvency.concentrations:
        yield _page(trail, market_risk.names_table(solvency, results.currency))
        return
    yield _page(trail, market_risk.stresses_table(results, stresses))
    for name, outcome in stresses.items():
        own = (*trail, (f"stress.{name}", f"Stress: {risk_name(name)}"))
        yield _page(own, _market_stress(results, name, outcome))


def _market_stress(results: Results, name: str, outcome: StressOutcome) -> Table:
    """Return the loss as the fall in each class of assets, and the rise in each liability."""
    classes = results.investments.allocation if results.investments else {}
    falls = {risk_name(key): c.losses[name] for key, c in classes.items() if name in c.losses}
    rest = outcome.assets - outcome.stressed_assets - sum(falls.values())
    if abs(rest) > ROUNDING * abs(outcome.assets):
        is_split = any(each.losses for each in classes.values())
        falls["Unit-linked funds" if is_split else "Assets"] = rest
    rows = [row("Fall in assets", "", "", style="group")] if falls else []
    rows += [row(n, amount(v), amount(v), style="member", link="assets") for n, v in falls.items()]
    if outcome.revalued:
        rows.append(row("Rise in liabilities", "", "", style="group"))
    rises = (
        each - outcome.liabilities for each in (outcome.gross_liabilities, outcome.net_liabilities)
    )
    whole = {", ".join(outcome.revalued): tuple(rises)} if outcome.revalued else {}
    for label, both in (outcome.by_unit or whole).items():
        link = f"portfolio.{label}" if label in results.portfolios else label
        rows.append(row(label, *map(amount, both), style="member", link=link))
    rows.append(row("Loss", amount(outcome.gross_loss), amount(outcome.net_loss), style="total"))
    return Table(
        f"What the loss is made of, {results.currency}",
        ["", "Gross", "Net"],
        rows,
        "A gain is negative. Liabilities are after reinsurance. assets.parquet has each position.",
    )


def _underwriting(results: Results, above: Trail) -> Iterator[Breakdown]:
    portfolios = results.portfolios
    life = (*above, ("scr.life", "Life underwriting risk"))
    yield _page(life, life_risk.module_table(results))
    for risk in results.life_rules:
        losses = {name: each.life_losses.get(risk, 0.0) for name, each in portfolios.items()}
        yield _page((*life, (f"scr.life.{risk}", risk_name(risk))), _losses(losses, results))
    if results.health:
        health = (*above, ("scr.health", "Health underwriting risk"))
        stresses = list(results.health.stresses)
        by_stress = {
            risk: {name: each.health_losses.get(risk, 0.0) for name, each in portfolios.items()}
            for risk in stresses
        }
        rows = [
            row(risk_name(risk), amount(sum(losses.values())), link=f"scr.health.{risk}")
            for risk, losses in by_stress.items()
        ]
        caption = f"Gross loss under each stress, {results.currency}"
        module = health_risk.module_table(results.health, results.currency)
        yield _page(health, module, Table(caption, ["Stress", "Loss"], rows))
        for risk, losses in by_stress.items():
            yield _page(
                (*health, (f"scr.health.{risk}", risk_name(risk))), _losses(losses, results)
            )


def _losses(losses: Mapping[str, float], results: Results) -> Block:
    names = sorted(filter(losses.get, losses), key=lambda name: -losses[name])
    if not names:
        return Paragraph("This stress moves no portfolio.")
    return Table(
        f"Gross loss by portfolio, {results.currency}",
        ["Portfolio", "Loss"],
        [
            *(row(name, amount(losses[name]), link=f"portfolio.{name}") for name in names),
            row("All portfolios", amount(sum(losses.values())), style="total"),
        ],
        "After reinsurance. A gain is negative. If the sum is a gain, the charge is 0.",
    )


def _portfolios(results: Results, manifest: Manifest, above: Trail) -> Iterator[Breakdown]:
    trail = (*above, ("best_estimate", "Best estimate"))
    rows = [
        row(name, amount(each.best_estimate), link=f"portfolio.{name}")
        for name, each in results.portfolios.items()
    ]
    rows.append(row("Company", amount(results.technical_provisions.best_estimate), style="total"))
    yield _page(trail, Table(f"By portfolio, {results.currency}", ["", "Best estimate"], rows))
    for name, fund in results.funds.items():
        members = [rows[list(results.portfolios).index(each)] for each in fund.portfolios]
        settings = [each for each in results.assumptions if each.member == f"fund.{name}"]
        yield _page(
            (*trail, (f"fund {name}", f"Fund {name}")),
            Table(f"Its portfolios, {results.currency}", ["", "Best estimate"], members),
            *assumptions.settings_tables("Its rules, with amounts as given", settings),
        )
    for name, each in results.portfolios.items():
        own = (*trail, (f"portfolio.{name}", f"Portfolio {name}"))
        yield _page(own, *_portfolio(name, each, results.currency))
        yield _page(
            (*own, (f"assumptions.{name}", f"Assumptions of {name}")),
            _files(each.assumptions, results, manifest),
            *assumptions.settings_tables("Settings, with amounts as given", each.assumptions),
        )


def _portfolio(name: str, portfolio: PortfolioResult, unit: str) -> Iterator[Block]:
    values = portfolio.present_values
    yield Table(
        f"{portfolio.title}: present values, {unit}",
        ["", "Amount"],
        [
            row("Claims", amount(values.claims)),
            row("Expenses", amount(values.expenses)),
            row("Commissions", amount(values.commissions)),
            row("Premiums", amount(-values.premiums)),
            row("Best estimate", amount(portfolio.best_estimate), style="total"),
            row("Assumptions and input files", "", link=f"assumptions.{name}"),
        ],
    )
    modules = {"life": portfolio.life_losses, "health": portfolio.health_losses}
    rows = [
        row(risk_name(risk), module.capitalize(), amount(loss), link=f"scr.{module}.{risk}")
        for module, losses in modules.items()
        for risk, loss in losses.items()
        if loss
    ]
    if rows:
        yield Table(f"Gross loss under each stress, {unit}", ["Stress", "Module", "Loss"], rows)


def _files(
    settings: Sequence[Assumption], results: Results, manifest: Manifest, more: Sequence[str] = ()
) -> Table:
    """Return the table of the files that these settings name, directly or through a layout."""
    given = {each.key: each.value for each in results.assumptions}
    values = (each.value if isinstance(each.value, list) else [each.value] for each in settings)
    names = {str(given.get(f"table.{one}.file", one)) for each in values for one in each}
    names |= {"close.toml", *more}
    own = [each for each in manifest.inputs if each.name in names]
    return _files_table([*(row(each.name, each.stored_as, each.sha256) for each in own), _FILES])


def _files_table(rows: Sequence[Row]) -> Table:
    return Table("Input files", ["File", "Copy in the run folder", "SHA-256"], rows)
