"""The health underwriting module."""

from collections.abc import Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.solvency.health_result import HealthResult
from ..document import Block, Heading, Paragraph, Row, Style, Table, row
from ..figures import amount
from ..names import risk_name

TITLE = "Health underwriting risk"

# By the module's figure: its label, and the rule that has its article.
_SLT = {
    "mortality": ("Mortality", "mortality"),
    "longevity": ("Longevity", "longevity"),
    "income_protection": ("Income protection", "disability"),
    "medical": ("Medical expense", "medical_up"),
    "expense": ("Expense", "expense"),
    "revision": ("Revision", "revision"),
    "lapse": ("Lapse, the worst of three", "lapse_up"),
    "diversification": ("Diversification", "slt_correlation"),
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if (health := results.health) is None:
        return
    yield Paragraph(
        "Health business that is run like life business (SLT) takes stresses like those of the "
        "life module, and three catastrophes in place of its one. The lapse stress is chosen "
        "apart from that of life business."
    )
    yield module_table(health, results.currency)
    yield from _by_portfolio(results, health)
    if health.catastrophes:
        yield Heading("Catastrophes")
        yield Table(
            f"Each catastrophe before and after reinsurance, {results.currency}",
            ["Scenario", "Where", "Benefits on permanent disability", "Loss", "Ceded", "Retained"],
            [
                row(
                    risk_name(each.risk),
                    ", ".join(filter(None, (each.building, each.country))),
                    amount(each.benefits["permanent_disability"]),
                    *map(amount, (each.loss, each.mitigation, each.retained)),
                )
                for each in health.catastrophes
            ],
            "The benefits are those of all who could be hit, if none of them recovered.",
        )


def _charges(health: HealthResult) -> Iterator[Row]:
    both = health.gross, health.net

    def line(label: str, rule: str, amounts: list[float], style: Style = "") -> Row:
        article = health.articles.get(rule, "").partition("(")[0]
        return row(label, article, *map(amount, amounts), style=style)

    yield line("SLT health", "slt_correlation", [each.slt.total for each in both])
    for key, (label, rule) in _SLT.items():
        yield line(label, rule, [getattr(each.slt, key) for each in both], "part")
    yield line("Health catastrophe", "", [each.catastrophe for each in both])
    for key in ("mass_accident", "accident_concentration", "pandemic"):
        yield line(risk_name(key), key, [getattr(each, key) for each in both], "part")
    if health.gross.nslt:
        yield line("NSLT health (supplied)", "", [each.nslt for each in both])
    yield line("Diversification", "correlation", [each.diversification for each in both])
    yield line("Health module", "", [each.total for each in both], "total")


def _by_portfolio(results: Results, health: HealthResult) -> Iterator[Block]:
    own = {name: each for name, each in results.portfolios.items() if each.health_losses}
    if not own:
        return
    yield Heading("By portfolio")
    yield Table(
        f"Gross loss of health business under each stress, {results.currency}",
        ["Risk", *own],
        [
            row(
                risk_name(risk),
                *(amount(each.health_losses[risk]) for each in own.values()),
                link=f"scr.health.{risk}",
            )
            for risk in health.stresses
        ],
        "After reinsurance, and before a gain is set to 0.",
    )
    if split := {name: each.parts for name, each in own.items() if each.parts}:
        yield Table(
            f"Contracts that are split by benefit (Article 55(7)), {results.currency}",
            ["Portfolio", "Line of business", "Benefits", "Premiums", "Best estimate"],
            [
                row(
                    name,
                    part.line_of_business,
                    *map(amount, (part.present_values.claims, part.present_values.premiums)),
                    amount(part.best_estimate),
                )
                for name, parts in split.items()
                for part in parts
            ],
            "Each policy's premiums and costs are shared in proportion to the values of its "
            "benefits. The life part takes the life module. The loss on disability is that of the "
            "whole contract.",
        )


def module_table(health: HealthResult, currency: str) -> Table:
    return Table(
        f"Health underwriting risk, {currency}",
        ["Risk", "Article", "Gross", "Net"],
        list(_charges(health)),
        "A charge is positive, and after reinsurance. The three catastrophes are independent.",
        compared="Gross",
    )
