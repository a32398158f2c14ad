"""The report of an experience study."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..engine.analyses.experience.credibility import CredibleTable
from ..engine.analyses.experience.records import CauseExperience, Comparison, Experience, Group
from .document import Block, Cell, Chapter, Chart, Heading, Paragraph, Table, row
from .figures import long_date, number, percent
from .intervals import Observed, actual_over_expected, rates_against_assumed
from .names import in_words

_NAMES = {"death": "Deaths", "lapse": "Lapses", "transfer": "Transfers"}
_HEADINGS = ["Exposure", "Actual", "Expected", "A/E", "Low", "High"]
_MOST_ROWS, _MOST_DRAWN, _FEW_EVENTS = 40, 20, 5


def experience_chapters(found: Experience, currency: str) -> list[Chapter]:
    chapters = [Chapter("Actual against expected", [*overview(found), *_ratios(found)])]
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
        "Even on right assumptions, one interval in twenty misses 100%. With fewer than "
        f"{_FEW_EVENTS} events, actual and expected, an interval that holds 100% says little.",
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
    if low > 1 or high < 1:
        return "above the assumption" if low > 1 else "below the assumption"
    return "consistent" if _has_enough_events(total) else "too few events"


def _cells(each: Comparison, places: int) -> list[Cell]:
    ratios = (each.ratio, *(each.ratio_interval or (None, None)))
    events = (number(value, places) for value in (each.actual, each.expected))
    return [number(each.exposure), *events, *(percent(value, 0) for value in ratios)]


def _cause(cause: str, own: CauseExperience, currency: str) -> Iterator[Block]:
    yield Heading(_NAMES[cause])
    total = own.total.by_count
    if is_void := not total.actual and total.expected < 1:
        yield Paragraph(
            f"There were none, and {number(total.expected, 2)} were expected. That is too few to "
            "show by group; study.json has the groups."
        )
    for name, groups in () if is_void else own.by.items():
        column = name.replace("_", " ")
        title, shown = f"{_NAMES[cause]} by {column}", [*groups, own.total]
        yield Table(
            f"{title}, by count",
            [in_words(name), *_HEADINGS, "Yearly rate", "Assumed"],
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
            [in_words(name), *_HEADINGS],
            [
                row(e.label, *_cells(e.by_amount, 0), style="total" if e is own.total else "")
                for e in shown
            ],
        )
        if 1 < len(groups) <= _MOST_DRAWN and _has_enough_events(total):
            draw = rates_against_assumed(_rates(groups), in_words(name))
            yield Chart(f"{title}: yearly rates, with 95% intervals", draw, 2.0)
    if own.table:
        yield _table(own.table)


def _table(table: CredibleTable) -> Table:
    return Table(
        f"The credibility-weighted {table.setting}",
        [*map(in_words, table.rows[0].keys), "Events", "Present", "Observed", "Credibility", "New"],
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


def _has_enough_events(total: Comparison) -> bool:
    return max(total.actual, total.expected) >= _FEW_EVENTS


def _ratios(found: Experience) -> Iterator[Block]:
    groups = [
        Observed(f"{name}: {_NAMES[cause].lower()}", total.ratio, *total.ratio_interval)
        for name, portfolio in found.portfolios.items()
        for cause, own in portfolio.causes.items()
        if _has_enough_events(total := own.total.by_count)
        and total.ratio is not None
        and total.ratio_interval
    ][:_MOST_ROWS]
    if groups:
        title = "Actual over expected by count, with 95% intervals"
        yield Chart(title, actual_over_expected(groups), 0.7 + 0.17 * len(groups))
        yield Paragraph(
            "What has too few events is not drawn. A line that reaches the chart's edge goes on."
        )


def _rates(groups: Sequence[Group]) -> list[Observed]:
    return [
        Observed(each.label, own.rate or 0.0, *own.rate_interval, own.expected_rate or 0.0)
        for each in groups
        if (own := each.by_count).rate_interval
    ]
