"""The first page: the figures, and whatever the reader must know before relying on them."""

from collections.abc import Iterator

from lidstone.engine.manifest import Manifest
from lidstone.engine.results import Results
from lidstone.reports.chapters.capital import RISK_NAMES, life_module_chart
from lidstone.reports.document import Block, KeyFigures, Notice, Paragraph, Table, row
from lidstone.reports.figures import amount, counted, long_date, number, significant

TITLE = "Summary"

# More would push the summary past its page.
_MOST_NOTICES, _MOST_PORTFOLIOS = 5, 8


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    currency, life = results.currency, results.scr.life
    policies = sum(portfolio.policies for portfolio in results.portfolios.values())
    best_estimate = results.technical_provisions.best_estimate
    yield KeyFigures(
        [
            (f"Best estimate, {currency}", amount(best_estimate)),
            (f"Life underwriting risk, {currency}", amount(life.total)),
            ("Policies valued", number(policies)),
        ]
    )
    notices = list(_notices(results))
    yield from notices

    side = "a liability" if best_estimate >= 0 else "an asset, as premiums outweigh outgo"
    text = (
        f"At {long_date(results.valuation_date)} the best estimate is {currency} "
        f"{amount(best_estimate)}, {side}. Under the rules of {results.rules}, life underwriting "
        f"risk needs capital of {currency} {amount(life.total)}."
    )
    largest = max(results.life_correlation.rows, key=lambda risk: getattr(life, risk))
    if life.total:
        text += (
            f" Its largest charge is {RISK_NAMES[largest].lower()}, at {currency} "
            f"{amount(getattr(life, largest))}."
        )
    yield Paragraph(text)
    yield _portfolios(results, policies)
    if len(notices) <= 2:  # else the page is full
        yield life_module_chart(results)
    yield Paragraph(
        "This close values liabilities and life underwriting risk. It gives "
        "no market risk, risk margin, SCR, MCR, own funds or solvency ratio."
    )
    if manifest.overrides:
        yield Paragraph(
            f"{counted(len(manifest.overrides), 'setting')} of close.toml had another value for "
            "this run; the last chapter has the list."
        )


def _notices(results: Results) -> Iterator[Notice]:
    failed = [
        Notice(
            f"Control failed: {control.name}",
            f"Its value is {significant(control.value)}, against a limit of "
            f"{significant(control.limit)}. {control.meaning}",
            "failed",
        )
        for control in results.failed_controls
    ]
    if not failed:
        yield Notice(f"All {len(results.controls)} controls passed", "", "passed")
    notices = failed + [
        Notice(f"Finding: {f.subject}", f.text, "finding") for f in results.findings
    ]
    yield from notices[:_MOST_NOTICES]
    if rest := notices[_MOST_NOTICES:]:
        titles = "; ".join(notice.title for notice in rest)
        yield Notice(f"And {len(rest)} more, under Controls and findings", titles, rest[0].kind)


def _portfolios(results: Results, policies: int) -> Table:
    by_size = sorted(results.portfolios, key=lambda n: -abs(results.portfolios[n].best_estimate))
    shown = {n: p for n, p in results.portfolios.items() if n in by_size[:_MOST_PORTFOLIOS]}
    rows = [row(n, p.title, number(p.policies), amount(p.best_estimate)) for n, p in shown.items()]
    total = amount(results.technical_provisions.best_estimate)
    return Table(
        f"Best estimate by portfolio, {results.currency}",
        ["Portfolio", "Product", "Policies", "Best estimate"],
        [*rows, row("Company", "", number(policies), total, style="total")],
        "A liability is positive."
        + (
            f" The {len(shown)} largest of {len(by_size)} portfolios." * (len(shown) < len(by_size))
        ),
    )
