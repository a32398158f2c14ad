"""The chapters of the ORSA's report."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ..engine.analyses.studies.orsa import Orsa, OrsaYear
from .charts import amount_lines, rate_lines
from .document import Block, Chapter, Chart, Heading, Notice, Paragraph, Style, Table, row
from .figures import Figure, amount, percent

_Cell = Callable[[OrsaYear], Figure | str]

_CENTRAL = "Central path"
_SHEET = {
    "Assets": "assets",
    "Best estimate": "best_estimate",
    "Risk margin": "risk_margin",
    "Other liabilities": "other_liabilities",
    "Excess of assets": "excess",
}
_CAPITAL = {"Eligible own funds": "own_funds", "SCR": "scr", "MCR": "mcr"}
_CHARGES = {
    "market": "Market",
    "life": "Life",
    "health": "Health",
    "default": "Default",
    "basic": "BSCR",
    "operational": "Operational",
    "lac_tp": "LAC TP",
    "lac_dt": "LAC DT",
}
_TOTALS = ("Excess of assets", "BSCR", "SCR", "Solvency ratio")
_ADDED = {"rates": "interest rates", "spreads": "credit spreads", "ufr": "the UFR"}
_SCALED = {"equity": "share prices", "property": "property prices"}
_SCALED |= {key: key for key in ("lapses", "expenses", "mortality")}
_COLUMNS = 6  # of years, in one table


def orsa_chapters(orsa: Orsa, currency: str) -> list[Chapter]:
    paths = {_CENTRAL: orsa.years, **{each.name: each.years for each in orsa.paths}}
    ratios = {name: [each.solvency_ratio or 0.0 for each in years] for name, years in paths.items()}
    times = [each.year for each in orsa.years]
    whole = {name: each for name, each in ratios.items() if len(each) == len(times)}
    overview: list[Block] = [
        *(block for name, years in paths.items() for block in _verdict(name, years)),
        Chart("The solvency ratio", rate_lines(times, whole, "Year", "Own funds over SCR, %"), 2.4),
        Table("What the projection assumes", ["Assumption"], [row(text) for text in orsa.assumed]),
    ]
    amounts = {
        label: [getattr(each, key) for each in orsa.years] for label, key in _CAPITAL.items()
    }
    central: list[Block] = [
        *_position(orsa.years, currency),
        Chart("Own funds and requirements", amount_lines(0, amounts, currency, "Year"), 2.0),
        *_tables(
            f"The SCR by module, {currency}",
            orsa.years,
            {label: _cell(key, lambda each: each.charges) for key, label in _CHARGES.items()}
            | {"SCR": _cell("scr", vars)},
            "The modules are gross, and the BSCR is after their diversification. LAC TP and LAC DT "
            "are the losses that bonuses and tax absorb.",
        ),
        *_tables(
            f"Cash flows of the year, before reinsurance, {currency}",
            orsa.years[1:],
            {key.capitalize(): _cell(key, lambda each: each.flows) for key in orsa.years[0].flows},
        ),
    ]
    adverse: list[Block] = []
    for path in orsa.paths:
        when = f"At the end of year {path.year}" if path.year else "Today"
        adverse += [
            Heading(path.name),
            Paragraph(f"{when}, and from then on: {'; '.join(map(_in_words, path.changes))}."),
            *_position(path.years, currency),
        ]
    chapters = [Chapter("Overview", overview), Chapter(_CENTRAL, central)]
    return [*chapters, Chapter("Adverse paths", adverse)] if adverse else chapters


def _in_words(change: str) -> str:
    """Return a move such as "equity = -0.3" as a phrase. A setting stays as it was written."""
    key, _, size = change.partition(" = ")
    if key not in _ADDED | _SCALED:
        return change
    way, by = "up" if float(size) > 0 else "down", abs(float(size))
    if key in _ADDED:
        return f"{_ADDED[key]} {way} by {10_000 * by:g} basis points"
    return f"{_SCALED[key]} {way} by {100 * by:g}%"


def _when(year: int) -> str:
    return f"at the end of year {year}" if year else "today"


def _verdict(name: str, years: Sequence[OrsaYear]) -> Iterator[Block]:
    lowest = min(years, key=lambda each: each.solvency_ratio or float("inf"))
    yield Paragraph(
        f"{name}: the solvency ratio goes from {percent(years[0].solvency_ratio, 1)} to "
        f"{percent(years[-1].solvency_ratio, 1)} {_when(years[-1].year)}. It is lowest "
        f"{_when(lowest.year)}, at {percent(lowest.solvency_ratio, 1)}."
    )
    for label, key in (("SCR", "solvency_ratio"), ("MCR", "mcr_ratio")):
        short = [y.year for y in years if (ratio := getattr(y, key)) is not None and ratio < 1]
        if short:
            text = f"Own funds {'first' if short[0] else 'already'} fall short {_when(short[0])}."
            yield Notice(f"{name}: the {label} is not covered", text, "failed")


def _cell(key: str, of: Callable[[OrsaYear], Mapping[str, float]]) -> _Cell:
    return lambda year: amount(of(year)[key])


def _position(years: Sequence[OrsaYear], currency: str) -> list[Table]:
    cells = {label: _cell(key, vars) for label, key in (_SHEET | _CAPITAL).items()}
    cells["Solvency ratio"] = lambda year: percent(year.solvency_ratio, 1)
    cells["MCR ratio"] = lambda year: percent(year.mcr_ratio, 1)
    cells["Rules"] = lambda year: Figure(float(year.rules), year.rules)
    return _tables(f"Balance sheet and capital, {currency}", years, cells)


def _tables(
    title: str, years: Sequence[OrsaYear], cells: Mapping[str, _Cell], note: str = ""
) -> list[Table]:
    """Return a column for each year, in as many tables as the page's width needs."""
    styles: dict[str, Style] = dict.fromkeys(_TOTALS, "total")
    return [
        Table(
            title,
            ["", *(f"Year {each.year}, {each.valuation_date:%m/%Y}" for each in some)],
            [
                row(label, *map(cell, some), style=styles.get(label, ""))
                for label, cell in cells.items()
            ],
            note,
        )
        for some in (years[first : first + _COLUMNS] for first in range(0, len(years), _COLUMNS))
    ]
