"""The chapters of the report, in the order of an SFCR's sections D and E, and of its annex."""

from collections.abc import Sequence
from itertools import count
from string import ascii_uppercase
from types import ModuleType
from typing import NamedTuple

from ..engine.results.manifest import Manifest
from ..engine.results.results import Results
from .chapters import (
    approximation,
    assumptions,
    balance_sheet,
    best_estimate,
    change,
    commentary,
    controls,
    curve,
    data,
    every_control,
    fund_bounds,
    funds,
    health_risk,
    investments,
    lapse_model,
    life_risk,
    long_term_measures,
    main_assumptions,
    market_risk,
    record,
    requirements,
    reserves,
    scenarios,
    sensitivities,
    sign_off,
    summary,
    supervisory_templates,
    templates,
)
from .document import Basis, Block, Chapter
from .estimates import marked
from .prior import with_prior
from .units import AmountUnit, amounts_in


class Section(NamedTuple):
    """`articles` are of the Delegated Regulation, and `method` is a page of the manual."""

    chapter: ModuleType
    articles: str = ""
    method: str = ""
    inputs: Sequence[ModuleType] = ()


_FORMULA, _ANNEXES, _NOT_PRINTED = "standard-formula", "Annexes", "Further tables"
_VALUATION, _CAPITAL = "Valuation (SFCR section D)", "Capital (SFCR section E)"
# These quote settings and the user's own words, whose amounts are in whole units of the currency.
_QUOTING = (commentary, main_assumptions)
_PARTS = {
    "": [
        Section(summary, inputs=[balance_sheet, best_estimate, requirements, change, controls]),
        Section(commentary),
    ],
    _VALUATION: [
        Section(balance_sheet, "7 to 16, 37 to 42", _FORMULA, [best_estimate, data, assumptions]),
        Section(investments, "7 to 16, 84", "assets", [data, curve]),
        Section(best_estimate, "17 to 36", "", [data, assumptions, curve, scenarios]),
        Section(main_assumptions, "22 to 26", "assumptions", [assumptions, curve]),
    ],
    _CAPITAL: [
        Section(
            requirements,
            "69 to 87, 203 to 207, 248 to 253",
            _FORMULA,
            [balance_sheet, market_risk, life_risk, health_risk],
        ),
        Section(market_risk, "164 to 204", _FORMULA, [data, curve, assumptions]),
        Section(life_risk, "136 to 143", "life-risk", [best_estimate, assumptions]),
        Section(health_risk, "144, 151 to 163", "health", [best_estimate, assumptions]),
        Section(long_term_measures, "49 to 51", "long-term-measures", [balance_sheet, curve]),
        Section(sensitivities, "", "sensitivities", [requirements]),
        Section(change, "", "change", [record]),
    ],
    "Validation": [
        Section(data, "19", "inputs", [record]),
        Section(controls),
    ],
    "Reporting": [Section(templates, "", _FORMULA, [balance_sheet, requirements])],
    "Record": [Section(record), Section(sign_off)],
    _ANNEXES: [
        Section(curve, "43 to 51", "curves", [data]),
        Section(scenarios, "22", "scenarios", [curve, assumptions]),
        Section(funds, "23 to 26", "with-profit", [data, assumptions, scenarios]),
        Section(fund_bounds, "", "fdb-bounds", [funds]),
        Section(approximation, "", "compression", [assumptions]),
        Section(lapse_model, "", "lapse-model", [data, assumptions]),
        Section(reserves, "", "multi-state", [assumptions]),
        Section(assumptions),
    ],
    _NOT_PRINTED: [Section(every_control), Section(supervisory_templates)],
}


def chapters(results: Results, manifest: Manifest, unit: AmountUnit | None = None) -> list[Chapter]:
    """Return the chapters of the report and then those of the annex, without the empty ones.

    The summary and sections D and E have their amounts in `unit`, and all else in whole units.
    """
    results, whole = marked(results), AmountUnit(results.currency)
    prior = results.previous and marked(results.previous)
    built = []
    for part, entries in _PARTS.items():
        for entry in entries:
            scaled = part in ("", _VALUATION, _CAPITAL) and entry.chapter not in _QUOTING
            own = unit if unit and scaled else whole
            if blocks := _blocks(entry.chapter, results, prior, manifest, own):
                built.append((part, entry, blocks, own))
    numbers, letters = map(str, count(1)), iter(ascii_uppercase)
    labels = {
        entry.chapter: next(letters if part in (_ANNEXES, _NOT_PRINTED) else numbers)
        if part
        else ""
        for part, entry, _, _ in built
    }
    found = []
    for part, entry, blocks, own in built:
        sources = [(labels[each], each.TITLE) for each in entry.inputs if each in labels]
        page = entry.method and f"docs/{entry.method}.md"
        basis = [Basis(entry.articles, page, sources)] if entry.inputs else []
        title, label = entry.chapter.TITLE, labels[entry.chapter]
        found.append(Chapter(title, [*basis, *blocks], label, part, own.in_words))
    return found


def printed(content: Sequence[Chapter]) -> tuple[list[Chapter], list[Chapter]]:
    """Return the chapters of report.pdf and of annex.pdf. The HTML and the workbook have more."""
    report = [each for each in content if each.part not in (_ANNEXES, _NOT_PRINTED)]
    return report, [each for each in content if each.part == _ANNEXES]


def _blocks(
    chapter: ModuleType,
    results: Results,
    prior: Results | None,
    manifest: Manifest,
    unit: AmountUnit,
) -> list[Block]:
    """Return a chapter's blocks, with the previous run's figures beside its own."""

    def build(source: Results) -> list[Block]:
        with amounts_in(unit, source) as shown:
            return list(chapter.blocks(shown, manifest))

    if (blocks := build(results)) and prior:
        return with_prior(blocks, build(prior), (results.valuation_date, prior.valuation_date))
    return blocks
