"""S.22.05 to S.22.07, which EIOPA's rules demand of a company with a transitional or the VA."""

from collections.abc import Iterator

from .basic_information import uses_va
from .sources import Sources
from .tables import Cells, ClosedTable

_LIFE_AND_SLT_HEALTH = {"Z0010": "1"}


def measures_tables(sources: Sources) -> Iterator[ClosedTable]:
    """Yield those that apply, for an annual return."""
    yield from _transitional(sources)
    if uses_va(sources):
        yield from (_by_country if sources.entry_point.variant("S.22.06.01.01") else _from_2027)(
            sources
        )


def _transitional(sources: Sources) -> Iterator[ClosedTable]:
    """Yield S.22.05, unless only some portfolios have the deduction: their margin is unknown."""
    capital, found = sources.company.capital, sources.solvency.transitional_deduction
    if found and capital and (given := capital.transitional_deduction) and not given.portfolios:
        lines = sources.solvency.lines.values()
        estimate, margin = sum(x.best_estimate for x in lines), sum(x.risk_margin for x in lines)
        rows = {
            "R0010": given.provisions,
            "R0030": estimate,
            "R0040": margin,
            "R0050": given.former_provisions,
            "R0060": found.portion,
            "R0070": found.amount,
            "R0080": estimate + margin - found.amount,
        }
        cells: Cells = {(row, "C0010"): value for row, value in rows.items()}
        yield ClosedTable(sources.entry_point.grid("S.22.05.01.01"), cells)


def _best_estimates(sources: Sources, table: str) -> tuple[float, dict[str, float]]:
    """Return the best estimate that is written at home, and that of each other country."""
    total = sum(line.best_estimate for line in sources.solvency.lines.values())
    shares = sources.need("shares_abroad", sources.filing.annual, "filing.annual") or {}
    key, countries = "filing.annual.shares_abroad", sources.entry_point.grid(table).keys["C0020"]
    if sum(shares.values()) > 1:
        sources.refuse(key, "add up to more than 1")
    abroad = {sources.option(key, c, countries.options): s * total for c, s in shares.items()}
    if (sources.filing.country or "").upper() in abroad:
        sources.refuse(key, "has the home country")
    return total - sum(abroad.values()), abroad


def _by_country(sources: Sources) -> Iterator[ClosedTable]:
    """All liabilities are in the reporting currency, so both columns are the same."""

    def both(row: str, amount: float) -> Cells:
        return {(row, "C0030"): amount, (row, "C0040"): amount}

    grid, (home, abroad) = sources.entry_point.grid, _best_estimates(sources, "S.22.06.01.03")
    cells = both("R0020", home + sum(abroad.values())) | both("R0030", home)
    yield ClosedTable(grid("S.22.06.01.01"), cells, _LIFE_AND_SLT_HEALTH)
    for country, amount in abroad.items():
        keys = _LIFE_AND_SLT_HEALTH | {"C0020": country}
        yield ClosedTable(grid("S.22.06.01.03"), both("R0040", amount), keys)


def _from_2027(sources: Sources) -> Iterator[ClosedTable]:
    results, grid = sources.results, sources.entry_point.grid
    home, abroad = _best_estimates(sources, "S.22.07.01.03")
    total, va = home + sum(abroad.values()), results.curve.va or 0.0
    sources.notes.append(
        "S.22.07 has the best estimate and the VA. Its sensitivities and its spread are empty."
    )
    if results.currency != "EUR":
        cells: Cells = {("R0020", "C0050"): total, ("R0020", "C0058"): va}
        yield ClosedTable(grid("S.22.07.01.02"), cells, {"R0010": results.currency})
        return
    yield ClosedTable(grid("S.22.07.01.01"), {("R0020", "C0040"): total})
    by_country = grid("S.22.07.01.03")
    own = sources.option("filing.country", sources.filing.country, by_country.keys["C0020"].options)
    for country, amount in {own: home, **abroad}.items():
        cells = {("R0040", "C0040"): amount, ("R0040", "C0048"): va}
        yield ClosedTable(by_country, cells, {"C0020": country})
