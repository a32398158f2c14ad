"""The assumptions behind the FDB's bounds, measured on each fund's run."""

from collections.abc import Iterator

from lidstone.engine.fund.account import FundResult
from lidstone.engine.manifest import Manifest
from lidstone.engine.results import Results
from lidstone.reports.charts import share_lines
from lidstone.reports.document import Block, Heading, Panels, Table, row
from lidstone.reports.figures import percent

TITLE = "Assumptions of the FDB's bounds"


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    for name, fund in results.funds.items():
        yield Heading(f"Fund {name}")
        yield from _measured(fund)


def _measured(fund: FundResult) -> Iterator[Block]:
    numbered = {f"{n}. {each.statement}": each for n, each in enumerate(fund.assumptions, start=1)}
    yield Table(
        "The ten assumptions of the bounds, measured on the run",
        ["Assumption", "Measure", "Value", "Limit", "Verdict"],
        [
            row(
                "" if place else title,
                measure.name,
                percent(measure.value),
                percent(measure.limit),
                "" if place else "holds" if each.holds else "fails",
            )
            for title, each in numbered.items()
            for place, measure in enumerate(each.measures)
        ],
        "They concern the bounds, and not the simulated FDB. Means are weighted by the deflator.",
    )
    charts = [
        (title, share_lines(each.first_year, each.series)) for title, each in numbered.items()
    ]
    yield Panels("Assumptions 1 to 4, by year", dict(charts[:4]))
    yield Panels("Assumptions 5 to 10, by year", dict(charts[4:]))
