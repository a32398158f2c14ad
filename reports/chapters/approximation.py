"""The portfolios that were sampled or clustered, and how far their figures can be trusted."""

from collections.abc import Iterator

from ...engine.compression.account import Approximation
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block, Heading, Paragraph, Table, row
from ..figures import amount, counted, number, share_of

TITLE = "Samples and clusters"

MARKS = (
    "A figure that rests on them is followed by ± and its standard error, or has ≈ in front where "
    "that was not measured."
)


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    found = {name: p.approximation for name, p in results.portfolios.items() if p.approximation}
    if not found:
        return
    yield Paragraph(
        "In these portfolios only some rows were projected, each with a weight. The same rows and "
        f"weights serve for every cash flow and every stress. {MARKS} The exact figure lies within "
        "two errors about 19 times in 20."
    )
    yield Paragraph(
        "Errors are carried through to capital and the ratio. They leave out the error in the "
        "timing of cash flows, which sets the run-off of overhead and of the risk margin, and "
        "they hold a fund's bonus rates as they are. Monte Carlo error is shown by itself."
    )
    for name, each in found.items():
        yield Heading(f"Portfolio {name}")
        yield from _portfolio(name, each, results.currency)


def _portfolio(name: str, found: Approximation, currency: str) -> Iterator[Block]:
    whole, check = found.whole, found.check
    kind = "model point" if check else "sampled row"
    text = (
        f"{counted(whole.projected, kind)} for {counted(whole.rows, 'row')}, with weights from "
        f"{number(found.lowest_weight, 2)} to {number(found.highest_weight, 2)}."
    )
    if check:
        text += (
            f" To measure their error, {counted(check.rows, 'real policy', 'real policies')} were "
            f"valued too. The points' best estimate differs by {currency} {amount(check.gap)} from "
            "the one that those suggest, which is itself uncertain by "
            f"{amount(check.standard_error)}. The error joins both."
        )
    yield Paragraph(text)
    yield Table(
        f"Best estimate of {name}, before overhead and supplied amounts, {currency}",
        ["Stratum", "Rows", "Projected", "Estimate", "Error", "Of estimate", "95% from", "95% to"],
        [
            row(
                each.name,
                *map(number, (each.rows, each.projected, each.best_estimate, each.error)),
                share_of(each.error, each.best_estimate),
                amount(each.low),
                amount(each.high),
                style="total" if each is whole else "",
            )
            for each in [*found.strata * (len(found.strata) > 1), whole]
        ],
    )
    yield Table(
        f"Known totals of {name}, and those of the weighted rows",
        ["Total, over all lives", "Portfolio", "Weighted rows", "Gap"],
        [
            row(
                t.name,
                number(t.portfolio),
                number(t.points),
                share_of(t.points - t.portfolio, t.portfolio),
            )
            for t in found.totals
        ],
    )
