"""The first page: the figures, and whatever the reader must know before relying on them."""

from collections.abc import Iterable, Iterator
from itertools import accumulate

from ...engine.analyses.change_steps import EXITS, TIME
from ...engine.results.manifest import Manifest
from ...engine.results.results import Change, Results
from ..charts import shortened
from ..document import Block, KeyFigures, Notice, Paragraph, Table, row
from ..figures import amount, counted, long_date, number, percent, significant
from ..findings import ranked
from ..names import risk_name
from .approximation import MARKS

TITLE = "Summary"

_CASH = " The steps of the policies are before the quarter's cash, which counts with the assets."
# More would push the summary past its page. A long notice or name takes the room of two.
_MOST_NOTICES, _MOST_PORTFOLIOS, _MOST_MOVES = 5, 8, 3
_LONG_NOTICE, _LONG_NAME = 190, 24


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    currency, notices = results.currency, list(_notices(results))
    policies = sum(portfolio.policies for portfolio in results.portfolios.values())
    figures = [(f"Best estimate, {currency}", amount(results.technical_provisions.best_estimate))]
    if results.solvency:
        figures = [
            ("Solvency ratio", percent(results.solvency_ratio, 1)),
            (f"Eligible own funds, {currency}", amount(results.own_funds.eligible_for_scr)),
            (f"SCR, {currency}", amount(results.scr.total)),
        ]
    else:
        figures.append((f"Life underwriting risk, {currency}", amount(results.scr.life.total)))
        figures.append(("Policies", number(policies)))
    links = ("ratio", "own_funds", "scr") if results.solvency else ("best_estimate", "scr.life", "")
    yield KeyFigures(figures, links)
    yield Paragraph(movement(results))
    yield from notices
    yield from caveats(results)
    yield Paragraph(" ".join(_sentences(results)))
    yield _portfolios(results, policies)
    if manifest.overrides:
        yield Paragraph(
            f"{counted(len(manifest.overrides), 'setting')} of close.toml had another value for "
            "this run; the record of the run has the list."
        )


def movement(results: Results) -> str:
    if (change := results.change) is None:
        return "This close names no previous run, so the report does not say what has changed."
    is_ratio = None not in (change.opening.solvency_ratio, change.closing.solvency_ratio)
    key, what = (
        ("solvency_ratio", "solvency ratio") if is_ratio else ("best_estimate", "best estimate")
    )

    def shown(value: float) -> str:
        return str(percent(value, 1) if is_ratio else f"{results.currency} {amount(value)}")

    def moved(value: float) -> str:
        size = f"{number(100 * abs(value), 1)} points" if is_ratio else shown(abs(value))
        return f"{'up' if value > 0 else 'down'} {size}"

    moves = moves_in(change, key)
    largest = sorted(filter(moves.get, moves), key=lambda name: -abs(moves[name]))[:_MOST_MOVES]
    causes = "; ".join(f"{name}, {moved(moves[name])}" for name in largest)
    text = (
        f"The {what} went from {shown(getattr(change.opening, key))} at "
        f"{long_date(change.opening_date)} to {shown(getattr(change.closing, key))}"
    )
    if is_ratio:
        own_funds, scr = (
            _rise(getattr(change.closing, part) - getattr(change.opening, part), results.currency)
            for part in ("own_funds", "scr")
        )
        text += f": own funds {own_funds}, and the SCR {scr}"
    return (
        f"{text}."
        + (f" The largest steps of the analysis of change: {causes}." if causes else "")
        + _CASH * (is_ratio and change.opening_date != change.closing_date and not change.by_source)
    )


def _rise(value: float, currency: str) -> str:
    if not round(value):
        return "stayed the same"
    return f"{'rose' if value > 0 else 'fell'} by {currency} {amount(abs(value))}"


def _sentences(results: Results) -> Iterator[str]:
    provisions, scr = results.technical_provisions, results.scr

    def money(value: float | None) -> str:
        return f"{results.currency} {amount(value)}"

    side = (
        "a liability" if provisions.best_estimate >= 0 else "an asset, as premiums outweigh outgo"
    )
    day = long_date(results.valuation_date)
    yield f"At {day} the best estimate is {money(provisions.best_estimate)}, {side}."
    charges = {risk_name(risk): getattr(scr.life, risk) for risk in results.life_correlation.rows}
    if results.health:
        charges["Health"] = results.health.gross.total
    if results.solvency:
        charges |= {
            risk_name(r): getattr(scr.market, r) for r in results.solvency.correlations["market"]
        }
        yield f"The risk margin adds {money(provisions.risk_margin)}."
        yield (
            f"Under the rules of {results.rules}, own funds cover "
            f"{percent(results.solvency_ratio, 1)} of the solvency capital requirement (SCR), "
            f"and {percent(results.mcr_ratio, 1)} of the minimum (MCR) of "
            f"{money(results.mcr.total)}."
        )
        if (errors := results.monte_carlo_errors) and errors.solvency_ratio:
            points = number(100 * errors.solvency_ratio, 2)
            yield f"The ratio's Monte Carlo error is {points} points."
    else:
        yield (
            f"Under the rules of {results.rules}, life underwriting risk needs capital of "
            f"{money(scr.life.total)}."
        )
        if results.health:
            yield f"Health underwriting risk needs {money(scr.health)}."
    if charges[largest := max(charges, key=lambda name: charges[name])]:
        yield f"The largest gross charge is {largest.lower()} risk, at {money(charges[largest])}."
    if not results.solvency:
        yield "This close gives no market risk, risk margin, SCR, MCR, own funds or solvency ratio."


def _notices(results: Results) -> Iterator[Notice]:
    failed = [
        Notice(
            f"Control failed: {control.name}",
            f"Its value is {significant(control.value)}, against a limit of "
            f"{significant(control.limit)}. {control.meaning}",
            "failed",
        )
        for control in results.failed_controls
    ]
    if not failed:
        yield Notice(f"All {len(results.controls)} controls passed", "", "passed")
    notices = failed + [
        Notice(f"Finding: {each.subject}", f"{each.rank.label}. {each.action}", "finding")
        for each in ranked(results.findings)
    ]
    lengths = (len(each.title) + len(each.text) for each in notices)
    shown = _fitting(lengths, _LONG_NOTICE, _MOST_NOTICES)
    yield from notices[:shown]
    if rest := notices[shown:]:
        titles = shortened("; ".join(notice.title for notice in rest), _LONG_NOTICE - 50)
        yield Notice(f"And {len(rest)} more, under Controls and findings", titles, rest[0].kind)


def _fitting(lengths: Iterable[int], long: int, room: int) -> int:
    """Return how many of the first texts fit into the room of so many short ones: at least one."""
    return max(sum(used <= room for used in accumulate(1 + n // long for n in lengths)), 1)


def _taken_on_trust(results: Results) -> Iterator[str]:
    portfolios = results.portfolios.values()
    if supplied := sum(each.supplied for each in portfolios):
        yield (
            f"Future discretionary benefits (FDB) of {results.currency} {amount(supplied)} come "
            "from the preparer, and no stress moves them."
        )
    if unchecked := sum(all(t.source_system is None for t in each.totals) for each in portfolios):
        yield f"No total from the source system was given for {counted(unchecked, 'portfolio')}."


def _portfolios(results: Results, policies: int) -> Table:
    by_size = sorted(results.portfolios, key=lambda n: -abs(results.portfolios[n].best_estimate))
    largest = by_size[: _fitting(map(len, by_size), _LONG_NAME, _MOST_PORTFOLIOS)]
    shown = {n: p for n, p in results.portfolios.items() if n in largest}
    rows = [
        row(n, p.title, number(p.policies), amount(p.best_estimate), link=f"portfolio.{n}")
        for n, p in shown.items()
    ]
    if others := [each for name, each in results.portfolios.items() if name not in shown]:
        count, value = (
            sum(getattr(p, key) for p in others) for key in ("policies", "best_estimate")
        )
        rows.append(row("All others", "", number(count), amount(value), link="best_estimate"))
    total = amount(results.technical_provisions.best_estimate)
    return Table(
        f"Best estimate by portfolio, {results.currency}",
        ["Portfolio", "Product", "Policies", "Best estimate"],
        [*rows, row("Company", "", number(policies), total, style="total", link="best_estimate")],
        "A liability is positive."
        + (
            f" The {len(shown)} largest of {len(by_size)} portfolios."
            if len(shown) < len(by_size)
            else ""
        ),
        compared="Best estimate",
    )


def caveats(results: Results) -> Iterator[Notice]:
    """Yield what the figures rest on that the run did not compute in full."""
    if estimated := [name for name, each in results.portfolios.items() if each.approximation]:
        text = f"{counted(len(estimated), 'portfolio')}: {', '.join(estimated)}"
        yield Notice(
            "Samples or clusters",
            f"{shortened(text, 150)}. {MARKS}",
            "finding",
        )
    if adjustments := results.adjustments:
        listed = "; ".join(f"{amount(each.amount)}: {each.reason[:80]}" for each in adjustments[:3])
        yield Notice(counted(len(adjustments), "manual adjustment"), listed, "finding")
    if trusted := list(_taken_on_trust(results)):
        yield Notice("Taken on trust", " ".join(trusted), "finding")


def moves_in(change: Change, key: str) -> dict[str, float]:
    """Return what each step of the analysis of change adds to that figure, by its name."""
    moves: dict[str, float] = {}
    # Apart, exits and time offset each other: the cash of both shows only with the assets.
    names = dict.fromkeys((EXITS, TIME), "exits and time together")
    names["Unexplained"] = "what is unexplained"
    for step, move in change.moves:
        name = "experience" if step.startswith("Experience") else names.get(step, step.lower())
        moves[name] = moves.get(name, 0.0) + (getattr(move, key) or 0.0)
    return moves
