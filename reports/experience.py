"""The report of an experience study."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..engine.analyses.experience.credibility import CredibleTable
from ..engine.analyses.experience.records import CauseExperience, Comparison, Experience, Group
from .charts import INK, PALETTE, Draw, finish
from .document import Block, Cell, Chapter, Chart, Heading, Paragraph, Table, row
from .figures import long_date, number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {"death": "Deaths", "lapse": "Lapses", "transfer": "Transfers"}
_HEADINGS = ["Exposure", "Actual", "Expected", "A/E", "Low", "High"]
_MOST_ROWS, _MOST_DRAWN = 40, 20


def experience_chapters(found: Experience, currency: str) -> list[Chapter]:
    chapters = [Chapter("Actual against expected", list(overview(found)))]
    for name, portfolio in found.portfolios.items():
        blocks = [
            b for cause, own in portfolio.causes.items() for b in _cause(cause, own, currency)
        ]
        if blocks:
            chapters.append(Chapter(f"Portfolio {name}", blocks))
    return chapters


def overview(found: Experience) -> Iterator[Block]:
    yield Paragraph(
        f"The policies are followed from {long_date(found.dates[0])} to "
        f"{long_date(found.dates[-1])}, each from the first file that has it. Exposure is the time "
        "in force, in years of life. The expected numbers rest on the assumptions of the last "
        "close. A/E is actual over expected, and its 95% interval runs from Low to High."
    )
    yield Table(
        "By count",
        ["", *_HEADINGS, "Verdict"],
        [
            row(f"{name}: {_NAMES[cause].lower()}", *_cells(total, 1), _verdict(total))
            for name, portfolio in found.portfolios.items()
            for cause, own in portfolio.causes.items()
            for total in [own.total.by_count]
        ],
        "Even on right assumptions, one interval in twenty misses 100%.",
    )
    causes = list(next(iter(found.portfolios.values())).exits)
    yield Table(
        "Lives that left",
        ["", *map(str.capitalize, causes), "Term ran out"],
        [
            row(name, *(number(each.exits[cause]) for cause in causes), number(each.ended))
            for name, each in found.portfolios.items()
        ],
        "The last column has those that reached their term's end and have no row among the exits.",
    )
    yield from map(Paragraph, found.notes)
    for problem, count in found.problems.items():
        listed = [each for each in found.unmatched if each.problem == problem][:_MOST_ROWS]
        if listed:
            yield Table(
                f"{problem.capitalize()}: {count:,}",
                ["Portfolio", "Policy", "In the period to", "File", "Row"],
                [
                    row(e.portfolio, e.policy_id, long_date(e.period_end), e.file, str(e.row))
                    for e in listed
                ],
                "study.json lists more." if count > len(listed) else "",
            )


def _verdict(total: Comparison) -> str:
    low, high = total.ratio_interval or (np.inf, np.inf)
    return "more" if low > 1 else "fewer" if high < 1 else "consistent"


def _cells(each: Comparison, places: int) -> list[Cell]:
    ratios = (each.ratio, *(each.ratio_interval or (None, None)))
    events = (number(value, places) for value in (each.actual, each.expected))
    return [number(each.exposure), *events, *(percent(value, 0) for value in ratios)]


def _cause(cause: str, own: CauseExperience, currency: str) -> Iterator[Block]:
    yield Heading(_NAMES[cause])
    for column, groups in own.by.items():
        title, shown = f"{_NAMES[cause]} by {column}", [*groups, own.total]
        yield Table(
            f"{title}, by count",
            [column, *_HEADINGS, "Yearly rate", "Assumed"],
            [
                row(
                    each.label,
                    *_cells(each.by_count, 1),
                    percent(each.by_count.rate),
                    percent(each.by_count.expected_rate),
                    style="total" if each is own.total else "",
                )
                for each in shown
            ],
        )
        yield Table(
            f"{title}, by amount, {currency}",
            [column, *_HEADINGS],
            [
                row(e.label, *_cells(e.by_amount, 0), style="total" if e is own.total else "")
                for e in shown
            ],
        )
        if 1 < len(groups) <= _MOST_DRAWN:
            yield Chart(f"{title}: yearly rates, with 95% intervals", _rates(column, groups), 2.0)
    if own.table:
        yield _table(own.table)


def _table(table: CredibleTable) -> Table:
    return Table(
        f"The credibility-weighted {table.setting}",
        [*table.rows[0].keys, "Events", "Present", "Observed", "Credibility", "New"],
        [
            row(
                *each.keys.values(),
                number(each.actual, 1),
                *map(percent, (each.present, each.observed)),
                percent(each.credibility, 0),
                percent(each.value),
            )
            for each in table.rows[:_MOST_ROWS]
        ],
        f"All of it is in {table.file}, which the setting {table.setting} can name.",
    )


def _rates(column: str, groups: Sequence[Group]) -> Draw:
    def draw(axes: "Axes") -> None:
        counts, places = [each.by_count for each in groups], np.arange(len(groups))
        rates = 100 * np.array([each.rate for each in counts], dtype=float)
        bounds = 100 * np.array([each.rate_interval for each in counts], dtype=float).T
        assumed = 100 * np.array([each.expected_rate for each in counts], dtype=float)
        errors = np.abs(bounds - rates)
        axes.errorbar(places, rates, errors, fmt="o", color=INK, ms=3, lw=0.8, label="Observed")
        axes.plot(places, assumed, "_", color=PALETTE[1], ms=16, mew=2, label="Assumed")
        axes.set_xticks(places, [each.label[:16] for each in groups])
        # A group with hardly any exposure has an interval that would dwarf all others.
        top = max(np.median(bounds[1]) * 2, 1.2 * rates.max(), 1.2 * assumed.max())
        axes.set(xlim=(-0.5, len(groups) - 0.5), ylim=(-0.03 * top, top))
        finish(axes, column, "Percent")

    return draw
