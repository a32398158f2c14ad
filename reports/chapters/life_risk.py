"""The life underwriting module."""

from collections.abc import Iterator

from ...engine.basis.life_risks import LifeRisk
from ...engine.results.manifest import Manifest
from ...engine.results.results import AppliedRule, Results
from ..document import Block, Cell, Chart, Heading, Paragraph, Row, Table, row
from ..figures import amount, as_given, number
from ..names import risk_name
from ..waterfall import Bar, waterfall

TITLE = "Life underwriting risk"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    currency, correlation = results.currency, results.life_correlation
    yield Paragraph(
        "Each charge is the rise in the best estimate under a stress of the standard formula. "
        "Except for disability, expense and revision risk, a stress is applied only to the "
        "policies, and the options, on which it causes a loss."
        + (
            " In a with-profit fund they are picked with their future bonuses counted, at the"
            " base bonus rates. The gross figure then leaves out what the stress does to "
            "those bonuses, and the net one lets the fund declare new rates. A fund that gains as"
            " a whole from such a stress counts as 0."
            if results.funds
            else ""
        )
    )
    if results.scr.life.disability:
        yield Paragraph(
            "Disability cover is counted as life business, which is right only where it cannot be "
            "separated from life cover (Article 55). That judgement is the preparer's."
        )
    yield module_table(results)
    yield life_module_chart(results)

    yield Heading("By portfolio")
    portfolios = results.portfolios
    stresses = [r for r in results.life_rules if any(p.life_losses[r] for p in portfolios.values())]
    yield Table(
        f"Gross loss under each stress, {currency}",
        ["Portfolio", *map(risk_name, stresses)],
        [
            row(name, *(amount(each.life_losses[r]) for r in stresses), link=f"portfolio.{name}")
            for name, each in portfolios.items()
        ],
        "After reinsurance. Losses are added up before a gain is set to 0, and before the "
        "worst lapse stress is chosen. A stress that moves no portfolio is left out.",
    )
    yield Table(
        f"Surrender strain by sign, and capital at risk, {currency}",
        [
            "Portfolio",
            "Policies with a loss",
            "Loss",
            "Policies with a gain",
            "Gain",
            "Other policies",
            "Capital at risk",
        ],
        [
            row(
                name,
                number((strain := portfolio.surrender_strain).rows_with_loss),
                amount(strain.loss),
                number(strain.rows_with_gain),
                amount(strain.gain),
                number(strain.other_rows),
                amount(portfolio.capital_at_risk),
            )
            for name, portfolio in portfolios.items()
        ],
        "The strain is the cost of a policy's most onerous discontinuance, less its best estimate "
        "before overhead. Mass lapse counts the losses only. Other policies cannot discontinue, or "
        "have no strain. Strains are before reinsurance and after future bonuses; capital at risk "
        "is after reinsurance.",
    )
    yield Heading("Aggregation")
    yield Table(
        f"Correlations of the life module (Article {correlation.article})",
        ["", *(risk_name(risk) for risk in correlation.rows)],
        [
            row(risk_name(r), *(number(c, 2) for c in cells))
            for r, cells in correlation.rows.items()
        ],
        "The module is the square root of the sum, over all pairs of risks, of their correlation "
        "times their two charges.",
    )


def life_module_chart(results: Results) -> Chart:
    life = results.scr.life
    bars = [Bar(risk_name(risk), getattr(life, risk)) for risk in results.life_correlation.rows]
    bars += [Bar("Diversification", life.diversification), Bar("Life module", life.total, True)]
    return Chart("From the charges to the life module", waterfall(bars, results.currency), 2.3)


def _both(results: Results, key: str) -> list[Cell]:
    return [amount(getattr(life, key)) for life in (results.scr.life, results.scr.net.life)]


def _charge_rows(results: Results) -> Iterator[Row]:
    for charge in results.life_correlation.rows:
        parts = [r for r in LifeRisk if r.charge == charge and r.value in results.life_rules]
        if len(parts) > 1:
            article = results.life_rules[parts[0].value].article.partition("(")[0]
            yield row(
                risk_name(charge), article, "The worst of these, net", *_both(results, charge)
            )
        for risk in parts:
            rule = results.life_rules[risk.value]
            cells = (risk_name(risk.value), rule.article, _shock(risk, rule))
            yield row(
                *cells,
                *_both(results, risk.value),
                style="part" if len(parts) > 1 else "",
                link=f"scr.life.{risk.value}",
            )


def _shock(risk: LifeRisk, rule: AppliedRule) -> str:
    shown = {name: as_given(x, in_percent=True).text[:-1] for name, x in rule.figures.items()}
    return risk.declared.wording.format(**shown)


def module_table(results: Results) -> Table:
    currency, correlation = results.currency, results.life_correlation
    return Table(
        f"Life underwriting risk, {currency}",
        ["Risk", "Article", "Stress", "Gross", "Net"],
        [
            *_charge_rows(results),
            row("Diversification", correlation.article, "", *_both(results, "diversification")),
            row("Life module", "", "", *_both(results, "total"), style="total"),
        ],
        "A charge is positive. Gross holds future bonuses at their value; net lets the funds cut "
        "them. pp means percentage points.",
        compared="Gross",
    )
