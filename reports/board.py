"""The summary for the board. Every list in it has a limit, so that it stays within six pages."""

from collections.abc import Iterator

from ..engine.results.manifest import Manifest
from ..engine.results.results import PastClose, Results
from .bars import amount_bars, ratio_bars
from .chapters.sensitivities import ratio_rises_on_a_loss
from .chapters.summary import caveats, movement, moves_in
from .charts import shortened
from .document import Block, Chapter, Chart, KeyFigures, Notice, Paragraph, Table, row
from .estimates import marked
from .figures import amount, counted, long_date, number, percent, points
from .findings import Rank, ranked
from .names import risk_name
from .tornado import tornado
from .units import amounts_in, board_unit
from .waterfall import Bar, waterfall

_MOST_BARS, _MOST_ITEMS, _MOST_NAMES = 8, 5, 3
_VISIBLE = 0.0005  # a smaller move of the ratio prints as 0.0 points
_RISK_MEANINGS = {
    "interest_up": "a rise in interest rates",
    "interest_down": "a fall in interest rates",
    "equity": "a fall in share prices",
    "property": "a fall in property prices",
    "spread": "a fall in the prices of bonds and loans as credit spreads widen",
    "concentration": "the failure of one large issuer",
    "currency": "a move in exchange rates",
    "mortality": "more deaths than expected",
    "longevity": "people living longer than expected",
    "disability": "more disability than expected",
    "expense": "higher costs",
    "revision": "annuities being revised upwards",
    "lapse_up": "more policyholders leaving than expected",
    "lapse_down": "fewer policyholders leaving than expected",
    "lapse_mass": "many policyholders leaving at once",
    "catastrophe": "a sudden wave of deaths",
    "health": "higher claims or lost profits in health insurance",
    "default": "the failure of a bank, reinsurer or debtor",
    "operational": "failed processes, people or systems",
}


def board_chapters(results: Results, manifest: Manifest) -> list[Chapter]:
    """Return the summary's chapters, which all have their amounts in one unit."""
    unit = board_unit(results)
    with amounts_in(unit, marked(results)) as shown:
        parts = {
            "Where the company stands": _position(shown, manifest),
            "What needs a decision": _decisions(shown),
            "What has changed": _changes(shown),
            "The main risks": _risks(shown),
            "What if": _sensitivities(shown),
        }
        built = [Chapter(title, list(each), unit=unit.in_words) for title, each in parts.items()]
    return [each for each in built if each.blocks]


def _target(results: Results) -> float | None:
    stated = (each.value for each in results.assumptions if each.key == "capital.target_ratio")
    return next((float(each) for each in stated if isinstance(each, int | float)), None)


def _position(results: Results, manifest: Manifest) -> Iterator[Block]:
    if (ratio := results.solvency_ratio) is None:
        yield from _liabilities(results)
    else:
        yield from _ratio(results, ratio)
    if manifest.overrides:
        yield Paragraph(
            f"This run replaces {counted(len(manifest.overrides), 'setting')} of the company's "
            "own. The report's record of the run has the list."
        )


def _ratio(results: Results, ratio: float) -> Iterator[Block]:
    unit, target = results.currency, _target(results)
    own_funds, scr = results.own_funds.eligible_for_scr or 0.0, results.scr.total or 0.0
    yield KeyFigures(
        [
            ("Solvency ratio", percent(ratio, 1)),
            (f"Own funds, {unit}", amount(own_funds)),
            (f"Capital required (SCR), {unit}", amount(scr)),
        ]
    )
    against = "The company has stated no target for the ratio."
    if target is not None:
        side = "above" if ratio >= target else "below"
        against = (
            f"The ratio is {number(100 * abs(ratio - target), 1)} points {side} the company's "
            f"target of {percent(target, 0)}. Own funds are {unit} "
            f"{amount(abs(own_funds - target * scr))} {side} what the target needs."
        )
    yield Paragraph(
        f"At {long_date(results.valuation_date)}, own funds are {percent(ratio, 1)} of the "
        "solvency capital requirement (SCR), which is the year's loss that is exceeded once in 200 "
        f"years. {against} The minimum capital requirement (MCR) is {unit} "
        f"{amount(results.mcr.total)}, and its cover is {percent(results.mcr_ratio, 1)}."
    )
    if (measures := results.long_term_measures) and measures.without_va.solvency_ratio is not None:
        yield Paragraph(
            "Without the volatility adjustment or any transitional deduction, the ratio would be "
            f"{percent(measures.without_va.solvency_ratio, 1)}."
        )
    today = PastClose(valuation_date=results.valuation_date, solvency_ratio=ratio)
    ratios = {
        f"{each.valuation_date.day} {each.valuation_date:%b %Y}": each.solvency_ratio
        for each in (*results.past_closes(), today)
        if each.solvency_ratio is not None
    }
    yield Chart("The solvency ratio", ratio_bars(ratios, target), 2.2)


def _liabilities(results: Results) -> Iterator[Block]:
    unit, total = results.currency, results.technical_provisions.best_estimate
    yield KeyFigures(
        [
            (f"Best estimate, {unit}", amount(total)),
            (f"Life underwriting risk, {unit}", amount(results.scr.life.total)),
        ]
    )
    side = "a liability" if total >= 0 else "an asset, since premiums outweigh what is paid out"
    yield Paragraph(
        "The best estimate is today's value of what the policies are expected to cost, less their "
        f"premiums. At {long_date(results.valuation_date)} it is {side}. This close values the "
        "policies alone, so it gives no own funds and no solvency ratio."
    )
    values = _largest({name: each.best_estimate for name, each in results.portfolios.items()})
    if len(values) > 1:
        yield _bars("The largest portfolios, by best estimate", values, unit)


def _decisions(results: Results) -> Iterator[Block]:
    findings = ranked(results.findings)
    grave = [each for each in findings if each.rank <= Rank.MISSTATES]
    needed = list(_on_controls(results))
    needed += [
        Notice(
            f"{each.rank.label}: {shortened(each.subject, 160)}",
            each.action,
            "failed" if each.rank is Rank.BREACH else "finding",
        )
        for each in grave[:_MOST_ITEMS]
    ]
    needed += _on_capital(results)
    yield from needed or [Notice("Nothing in this close calls for a decision", "", "passed")]
    passed = len(results.controls) - len(results.failed_controls)
    text = f"Of {counted(len(results.controls), 'control')} on the calculation, {passed} passed."
    if rest := len(findings) - len(grave[:_MOST_ITEMS]):
        findings_left = counted(rest, "other finding" if grave else "lesser finding")
        text += f" The report lists {findings_left} for the actuarial function."
    yield Paragraph(text)
    yield from caveats(results)


def _on_controls(results: Results) -> Iterator[Notice]:
    if failed := results.failed_controls:
        names = "; ".join(shortened(each.name, 120) for each in failed[:_MOST_NAMES])
        yield Notice(
            f"{counted(len(failed), 'control')} failed",
            f"Do not approve these figures until the actuarial function has explained: {names}"
            + (", and others." if len(failed) > _MOST_NAMES else "."),
            "failed",
        )


def _on_capital(results: Results) -> Iterator[Notice]:
    if (ratio := results.solvency_ratio) is None:
        return
    if (target := _target(results)) is None:
        text = "Set one. It goes into close.toml as capital.target_ratio."
        yield Notice("There is no target ratio", text, "finding")
    elif ratio < target:
        text = "Decide whether to raise capital, hold back dividends or reduce risk."
        yield Notice("The ratio is below its target", text, "finding")
    level = target if target is not None and ratio >= target else 1.0
    below = [
        f"“{shortened(each.name)}”"
        for each in results.sensitivities
        if each.solvency_ratio is not None and each.solvency_ratio < level <= ratio
    ]
    if below:
        yield Notice(
            f"The ratio would fall below {percent(level, 0)} in {counted(len(below), 'case')}",
            f"Decide whether to accept or reduce these risks: {'; '.join(below[:_MOST_NAMES])}"
            + (", and others." if len(below) > _MOST_NAMES else "."),
            "finding",
        )


def _changes(results: Results) -> Iterator[Block]:
    yield Paragraph(movement(results))
    if (change := results.change) is None:
        return
    opening, closing = change.opening.solvency_ratio, change.closing.solvency_ratio
    if opening is None or closing is None:
        return
    moves = moves_in(change, "solvency_ratio")
    shown = _largest({name: value for name, value in moves.items() if abs(value) >= _VISIBLE})
    bars = [Bar(name[0].upper() + name[1:], moves[name]) for name in moves if name in shown]
    if abs(rest := sum(value for name, value in moves.items() if name not in shown)) >= _VISIBLE:
        bars.append(Bar("All other steps", rest))
    bars.append(Bar("Whole change", closing - opening, is_total=True))
    caption = "What moved the solvency ratio"
    yield Chart(caption, waterfall(bars, "%"), 0.7 + 0.19 * len(bars))
    if change.by_source:
        yield Paragraph(
            "The expected unwinding is what would have happened if all had gone as assumed. "
            "Experience is the effect of deaths, lapses and costs that differed from that. "
            "Capital flows are dividends, new capital and interest on debt."
        )


def _risks(results: Results) -> Iterator[Block]:
    scr, unit = results.scr, results.currency
    charges = {key: getattr(scr.net.life, key) for key in results.life_correlation.rows}
    charges["health"] = scr.health if scr.net.health is None else scr.net.health
    if results.solvency:
        market = results.solvency.correlations["market"]
        charges |= {key: getattr(scr.net.market, key) for key in market}
        charges |= {"default": scr.net.default, "operational": scr.operational}
    if not (largest := _largest(charges)):
        yield Paragraph("No stress of the standard formula causes a loss.")
        return
    yield Paragraph(
        " ".join(
            f"{opening} {_meaning(results, key)}, at {unit} {amount(largest[key])}."
            for opening, key in zip(
                ("The largest risk is", "The second is", "The third is"), largest, strict=False
            )
        )
    )
    named = {risk_name(key): value for key, value in largest.items()}
    yield _bars(
        "The largest risks: the loss that each alone would cause once in 200 years", named, unit
    )
    if results.solvency:
        bonuses, tax = abs(scr.lac_tp or 0.0), abs(scr.lac_dt or 0.0)
        text = (
            "The risks are not simply added, since they are unlikely to strike at once. Together "
            "they would cost "
            f"{unit} {amount((scr.total or 0.0) + tax)}"
        )
        if tax:
            text += f". Lower tax would absorb {unit} {amount(tax)}"
            text += f", which leaves {unit} {amount(scr.total)}"
        text += ". That is the SCR."
        if bonuses:
            text += (
                " All these losses are after the company has cut future bonuses. If it did not, "
                f"the loss before tax would be {unit} {amount(bonuses)} higher."
            )
        yield Paragraph(text)


def _meaning(results: Results, risk: str) -> str:
    """Return a risk in plain words. One with several stresses is named by the one that binds."""
    net = results.scr.net
    if risk == "interest":
        risk = f"interest_{results.scr.market.binding}"
    elif risk == "lapse":
        risk = max(("lapse_mass", "lapse_up", "lapse_down"), key=lambda k: getattr(net.life, k))
    return _RISK_MEANINGS.get(risk, risk_name(risk).lower())


def _sensitivities(results: Results) -> Iterator[Block]:
    cases = {each.name: each for each in results.sensitivities}
    changes = {n: each.ratio_change for n, each in cases.items() if each.ratio_change is not None}
    if largest := _largest(changes):
        worst = min(changes, key=lambda name: changes[name])
        yield Paragraph(
            f"The close was computed again for {counted(len(cases), 'sudden change')}. The lowest "
            f"ratio, {percent(cases[worst].solvency_ratio, 1)}, follows from "
            f"“{shortened(worst)}”."
        )
        drawing = tornado(largest, str(percent(results.solvency_ratio, 1)))
        yield Chart("The largest changes in the ratio", drawing, 0.7 + 0.2 * len(largest))
        yield Table(
            f"The position after each change, {results.currency}",
            ["", "Own funds", "SCR", "Ratio", "Change"],
            [
                row(
                    shortened(name, 80) + (" *" if cases[name].not_followed else ""),
                    amount(cases[name].own_funds),
                    amount(cases[name].scr),
                    percent(cases[name].solvency_ratio, 1),
                    points(change),
                )
                for name, change in largest.items()
            ],
            "pp means percentage points. A basis point (bp) is a hundredth of one. VA is the "
            "volatility adjustment, an addition to the rate at which liabilities are discounted. "
            "It stays as it is, unless a case changes it."
            + (
                " * Values from other systems could not follow the change."
                if any(cases[name].not_followed for name in largest)
                else ""
            ),
        )
        shown = [cases[name] for name in largest]
        if results.what_if and (sentence := ratio_rises_on_a_loss(results.what_if.base, shown)):
            yield Paragraph(sentence)
    elif results.solvency:
        yield Paragraph("This close has no sensitivity that moves the solvency ratio.")
    for each in results.reverse_stresses[:_MOST_NAMES]:
        name, level = shortened(each.name), percent(each.level, 0)
        yield Paragraph(
            f"The ratio reaches {level} at {number(each.multiple, 2)} times the move of “{name}”."
            if each.found
            else f"No size of “{name}” that was tried brings the ratio to {level}."
        )


def _largest(values: dict[str, float]) -> dict[str, float]:
    """Return the values that are largest in size, from the largest down, without zeros."""
    names = sorted(filter(values.get, values), key=lambda name: -abs(values[name]))
    return {name: values[name] for name in names[:_MOST_BARS]}


def _bars(caption: str, amounts: dict[str, float], unit: str) -> Chart:
    return Chart(caption, amount_bars(amounts, unit), 0.6 + 0.2 * len(amounts))
