"""The chapters of the ORSA's report."""

from collections.abc import Callable, Mapping, Sequence

from ..engine.analyses.studies.orsa import Orsa, OrsaYear
from .charts import amount_lines, rate_lines
from .document import Block, Chapter, Chart, Heading, Paragraph, Table, row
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
_COLUMNS = 6  # of years, in one table


def orsa_chapters(orsa: Orsa, currency: str) -> list[Chapter]:
    paths = {_CENTRAL: orsa.years, **{each.name: each.years for each in orsa.paths}}
    ratios = {name: [each.solvency_ratio or 0.0 for each in years] for name, years in paths.items()}
    times = [each.year for each in orsa.years]
    whole = {name: each for name, each in ratios.items() if len(each) == len(times)}
    overview: list[Block] = [
        *(Paragraph(_verdict(name, years)) for name, years in paths.items()),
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
            {label: _cell(key, lambda each: each.charges) for key, label in _CHARGES.items()},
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
            Paragraph(f"{when}, and from then on: {'; '.join(path.changes)}."),
            *_position(path.years, currency),
        ]
    chapters = [Chapter("Overview", overview), Chapter(_CENTRAL, central)]
    return [*chapters, Chapter("Adverse paths", adverse)] if adverse else chapters


def _verdict(name: str, years: Sequence[OrsaYear]) -> str:
    lowest = min(years, key=lambda each: each.solvency_ratio or float("inf"))
    text = (
        f"{name}: the ratio is {percent(years[-1].solvency_ratio, 1)} in year {years[-1].year}, "
        f"and at its lowest {percent(lowest.solvency_ratio, 1)}, in year {lowest.year}."
    )
    for label, key in (("SCR", "solvency_ratio"), ("MCR", "mcr_ratio")):
        short = [y.year for y in years if (ratio := getattr(y, key)) is not None and ratio < 1]
        if short:
            text += f" The {label} is not covered, first in year {short[0]}."
    return text


def _cell(key: str, of: Callable[[OrsaYear], Mapping[str, float]]) -> _Cell:
    return lambda year: amount(of(year)[key])


def _position(years: Sequence[OrsaYear], currency: str) -> list[Table]:
    cells = {label: _cell(key, vars) for label, key in (_SHEET | _CAPITAL).items()}
    cells["Solvency ratio"] = lambda year: percent(year.solvency_ratio, 1)
    cells["Own funds over MCR"] = lambda year: percent(year.mcr_ratio, 1)
    cells["Rules"] = lambda year: Figure(float(year.rules), year.rules)
    return _tables(f"Balance sheet and capital, {currency}", years, cells)


def _tables(title: str, years: Sequence[OrsaYear], cells: Mapping[str, _Cell]) -> list[Table]:
    """Return a column for each year, in as many tables as the page's width needs."""
    return [
        Table(
            title,
            ["", *(str(each.valuation_date) for each in some)],
            [row(label, *map(cell, some)) for label, cell in cells.items()],
        )
        for some in (years[first : first + _COLUMNS] for first in range(0, len(years), _COLUMNS))
    ]
