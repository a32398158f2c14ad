"""Every setting that was used, with the defaults marked."""

from collections.abc import Iterator, Sequence

from lidstone.engine.manifest import Manifest
from lidstone.engine.results import Assumption, MortalitySample, Results
from lidstone.engine.schema import Unit
from lidstone.reports.document import Block, Cell, Heading, Paragraph, Table, row
from lidstone.reports.figures import as_given, counted, percent

TITLE = "Assumptions"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    used = [*results.assumptions, *(a for p in results.portfolios.values() for a in p.assumptions)]
    defaults = sum(assumption.is_default for assumption in used)
    yield Paragraph(
        f"These are all the settings of the run, with {counted(defaults, 'default')} marked. "
        "A list runs by policy year, and its last "
        f"value goes on. Rates are annual effective, and amounts are in {results.currency}."
    )
    yield Heading("Company")
    yield _settings("Settings of the company", results.assumptions)
    for name, portfolio in results.portfolios.items():
        yield Heading(f"Portfolio {name}")
        yield _settings(f"Settings of {name}", portfolio.assumptions)
        if portfolio.mortality:
            yield _mortality(name, portfolio.mortality)


def _settings(caption: str, assumptions: Sequence[Assumption]) -> Table:
    rows = [row(a.key, _value(a), "default" * a.is_default, a.meaning) for a in assumptions]
    return Table(caption, ["Setting", "Value", "", "Meaning"], rows)


def _value(assumption: Assumption) -> Cell:
    def one(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float) and assumption.unit is not Unit.NONE:
            return as_given(value, in_percent=assumption.unit is Unit.RATE).text
        return str(value)

    value = assumption.value
    return "; ".join(map(one, value)) if isinstance(value, list) else one(value)


def _mortality(name: str, samples: Sequence[MortalitySample]) -> Table:
    return Table(
        f"Mortality of {name}: yearly probability of death by age",
        ["Purpose", "Sex", "Table", *map(str, samples[0].q)],
        [row(s.purpose, s.sex, s.table, *(percent(q, 3) for q in s.q.values())) for s in samples],
        "The table's ultimate rates in the year of valuation, before any factor.",
    )
