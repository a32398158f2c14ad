"""The report's chapters, in the order of a Solvency and Financial Condition Report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import NamedTuple

from lidstone.engine.manifest import Manifest
from lidstone.engine.results import Results
from lidstone.reports.chapters import (
    approximation,
    assumptions,
    balance_sheet,
    best_estimate,
    bound_assumptions,
    change,
    commentary,
    controls,
    curve,
    data,
    funds,
    lapse_model,
    life_risk,
    market_risk,
    record,
    requirements,
    reserves,
    scenarios,
    summary,
    templates,
)
from lidstone.reports.document import Basis, Block, Chapter
from lidstone.reports.estimates import marked
from lidstone.reports.figures import long_date
from lidstone.reports.prior import with_prior


class Entry(NamedTuple):
    """`articles` are of the Delegated Regulation, and `method` is a page of the manual."""

    chapter: ModuleType
    articles: str = ""
    method: str = ""
    inputs: Sequence[ModuleType] = ()


_FORMULA = "standard-formula"
_PARTS = {
    ("", ""): [Entry(summary), Entry(commentary)],
    ("D", "Valuation"): [
        Entry(balance_sheet, "7 to 16, 37 to 42", _FORMULA, [best_estimate, data, assumptions]),
        Entry(best_estimate, "17 to 36", "", [data, assumptions, curve, scenarios]),
        Entry(funds, "23 to 26", "with-profit", [data, assumptions, scenarios]),
    ],
    ("E", "Capital"): [
        Entry(
            requirements,
            "69 to 87, 203 to 207, 248 to 253",
            _FORMULA,
            [balance_sheet, market_risk, life_risk],
        ),
        Entry(market_risk, "164 to 204", _FORMULA, [data, curve, assumptions]),
        Entry(life_risk, "136 to 143", "life-risk", [best_estimate, assumptions]),
        Entry(change, "", "operations", [record]),
    ],
    ("V", "Validation"): [
        Entry(controls),
        Entry(data, "19", "inputs", [record]),
        Entry(approximation, "", "compression", [assumptions]),
    ],
    ("T", "Reporting"): [Entry(templates, "", _FORMULA, [balance_sheet, requirements])],
    ("A", "Annexes"): [
        Entry(assumptions),
        Entry(curve, "43 to 51", "curves", [data]),
        Entry(scenarios, "22", "scenarios", [curve, assumptions]),
        Entry(bound_assumptions, "", "fdb-bounds", [funds]),
        Entry(lapse_model, "", "lapse-model", [data, assumptions]),
        Entry(reserves, "", "multi-state", [assumptions]),
        Entry(record),
    ],
}


def chapters(results: Results, manifest: Manifest) -> list[Chapter]:
    """A chapter with nothing to say is left out."""
    built, counts, labels = list(_built(marked(results), manifest)), Counter[str](), {}
    for (letter, _), entry, _ in built:
        counts[letter] += 1
        labels[entry.chapter] = f"{letter}.{counts[letter]}" if letter else ""
    found = []
    for (_, part), entry, blocks in built:
        sources = [(labels[each], each.TITLE) for each in entry.inputs if each in labels]
        basis = [Basis(entry.articles, entry.method, sources)] if entry.inputs else []
        found.append(Chapter(entry.chapter.TITLE, [*basis, *blocks], labels[entry.chapter], part))
    return found


def _built(
    results: Results, manifest: Manifest
) -> Iterator[tuple[tuple[str, str], Entry, list[Block]]]:
    prior = results.previous and marked(results.previous)
    for part, entries in _PARTS.items():
        for entry in entries:
            if blocks := list(entry.chapter.blocks(results, manifest)):
                if prior:
                    earlier = list(entry.chapter.blocks(prior, manifest))
                    blocks = with_prior(blocks, earlier, long_date(prior.valuation_date))
                yield part, entry, blocks
