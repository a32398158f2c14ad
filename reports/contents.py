"""The report's chapters, in the order of a Solvency and Financial Condition Report."""

from collections.abc import Iterator, Sequence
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
    fund_bounds,
    funds,
    health_risk,
    investments,
    lapse_model,
    life_risk,
    long_term_measures,
    market_risk,
    record,
    requirements,
    reserves,
    scenarios,
    sensitivities,
    summary,
    templates,
)
from .document import Basis, Block, Chapter
from .estimates import marked
from .prior import with_prior


class Section(NamedTuple):
    """`articles` are of the Delegated Regulation, and `method` is a page of the manual."""

    chapter: ModuleType
    articles: str = ""
    method: str = ""
    inputs: Sequence[ModuleType] = ()


_FORMULA, _ANNEXES = "standard-formula", "Annexes"
_PARTS = {
    "": [
        Section(summary, inputs=[balance_sheet, best_estimate, requirements, change, controls]),
        Section(commentary),
    ],
    "Valuation (SFCR section D)": [
        Section(balance_sheet, "7 to 16, 37 to 42", _FORMULA, [best_estimate, data, assumptions]),
        Section(investments, "7 to 16, 84", "assets", [data, curve]),
        Section(best_estimate, "17 to 36", "", [data, assumptions, curve, scenarios]),
        Section(funds, "23 to 26", "with-profit", [data, assumptions, scenarios]),
    ],
    "Capital (SFCR section E)": [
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
        Section(change, "", "operations", [record]),
    ],
    "Validation": [
        Section(controls),
        Section(data, "19", "inputs", [record]),
        Section(approximation, "", "compression", [assumptions]),
    ],
    "Reporting": [Section(templates, "", _FORMULA, [balance_sheet, requirements])],
    _ANNEXES: [
        Section(assumptions),
        Section(curve, "43 to 51", "curves", [data]),
        Section(scenarios, "22", "scenarios", [curve, assumptions]),
        Section(fund_bounds, "", "fdb-bounds", [funds]),
        Section(lapse_model, "", "lapse-model", [data, assumptions]),
        Section(reserves, "", "multi-state", [assumptions]),
        Section(record),
    ],
}


def chapters(results: Results, manifest: Manifest) -> list[Chapter]:
    """A chapter with nothing to say is left out."""
    built = list(_built(marked(results), manifest))
    numbers, letters = map(str, count(1)), iter(ascii_uppercase)
    labels = {
        entry.chapter: next(letters if part == _ANNEXES else numbers) if part else ""
        for part, entry, _ in built
    }
    found = []
    for part, entry, blocks in built:
        sources = [(labels[each], each.TITLE) for each in entry.inputs if each in labels]
        page = entry.method and f"docs/{entry.method}.md"
        basis = [Basis(entry.articles, page, sources)] if entry.inputs else []
        found.append(Chapter(entry.chapter.TITLE, [*basis, *blocks], labels[entry.chapter], part))
    return found


def _built(results: Results, manifest: Manifest) -> Iterator[tuple[str, Section, list[Block]]]:
    prior = results.previous and marked(results.previous)
    for part, entries in _PARTS.items():
        for entry in entries:
            if blocks := list(entry.chapter.blocks(results, manifest)):
                if prior:
                    earlier = list(entry.chapter.blocks(prior, manifest))
                    blocks = with_prior(
                        blocks, earlier, (results.valuation_date, prior.valuation_date)
                    )
                yield part, entry, blocks
