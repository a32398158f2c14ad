"""S.27.01, as far as it is about health: mass accident, accident concentration and pandemic."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..basis.health_risks import Event, HealthRisk
from ..products.protocol import LineOfBusiness
from ..rules.rules import Rules
from ..solvency.health_result import CatastropheScenario
from .sources import Sources
from .tables import Cells, ClosedTable
from .taxonomy import Grid

# By event: the persons and the benefits of a mass accident, and the average in a building.
_EVENTS = {
    Event.ACCIDENTAL_DEATH: ("C1170", "C1180", "C1320"),
    Event.PERMANENT_DISABILITY: ("C1190", "C1200", "C1330"),
    Event.TWELVE_MONTH_DISABILITY: ("C1230", "C1240", "C1350"),
    Event.MEDICAL_TREATMENT: ("C1250", "C1260", "C1360"),
}
# The charge before reinsurance, the mitigation, reinstatement premiums, and the charge after.
_MASS, _BUILDING, _PANDEMIC = (
    ("C1270", "C1280", "C1290", "C1300"),
    ("C1370", "C1380", "C1390", "C1400"),
    ("C1510", "C1520", "C1530", "C1540"),
)
_CARE = {
    "hospital": ("C1450", "C1460"),
    "doctor": ("C1470", "C1480"),
    "no_formal_care": ("C1490", "C1500"),
}
_SUMMARY = {
    "R0310": HealthRisk.MASS_ACCIDENT,
    "R0320": HealthRisk.ACCIDENT_CONCENTRATION,
    "R0330": HealthRisk.PANDEMIC,
}
Scenarios = Sequence[CatastropheScenario]


def catastrophe_tables(sources: Sources) -> Iterator[ClosedTable]:
    """Yield the tables, if the close has a health catastrophe that loses anything."""
    health = sources.results.health
    scenarios = [each for each in health.catastrophes if each.loss] if health else []
    if not scenarios or "S.27.01" in sources.not_reported:
        return
    by_row = {row: [s for s in scenarios if s.risk == risk.value] for row, risk in _SUMMARY.items()}
    mass, building, pandemic = by_row.values()
    tables = {
        "01": _summary(by_row),
        "20": _mass_accident(sources, mass),
        "21": _concentration(sources, building),
        "22": _medical_expenses(sources),
        "25": _pandemic(pandemic),
        "26": _over_countries(building, ("R4020", "R4030", "R4040"), _BUILDING),
    }
    for number, cells in tables.items():
        if cells:
            yield ClosedTable(_grid(sources, number), cells)


def _grid(sources: Sources, number: str) -> Grid:
    return sources.entry_point.grid(f"S.27.01.01.{number}")


def _row_of(sources: Sources, number: str, country: str | None) -> str:
    for row, subject in _grid(sources, number).rows.items():
        if subject == country:
            return row
    cause = "is missing in a health portfolio, or outside Annex XVI; S.27.01 has a row for each"
    sources.refuse("catastrophe.country", cause)
    return ""


def _diversified(scenarios: Scenarios) -> tuple[float, float]:
    """Return the charge before and after reinsurance. The scenarios are independent."""
    return math.hypot(*(s.loss for s in scenarios)), math.hypot(*(s.retained for s in scenarios))


def _summary(by_row: Mapping[str, Scenarios]) -> Cells:
    rows = {row: _diversified(each) for row, each in by_row.items()}
    before, after = zip(*rows.values(), strict=True)
    total = rows["R0300"] = math.hypot(*before), math.hypot(*after)
    rows["R0340"] = total[0] - sum(before), total[1] - sum(after)
    return {
        (row, column): amount
        for row, (gross, net) in rows.items()
        for column, amount in (("C0010", gross), ("C0020", gross - net), ("C0030", net))
    }


def _charges(row: str, columns: Sequence[str], scenarios: Scenarios) -> Cells:
    loss, mitigation = sum(s.loss for s in scenarios), sum(s.mitigation for s in scenarios)
    amounts = loss, mitigation, 0.0, loss - mitigation
    return {(row, column): amount for column, amount in zip(columns, amounts, strict=True)}


def _over_countries(scenarios: Scenarios, rows: Sequence[str], columns: Sequence[str]) -> Cells:
    """Return the rows of the sum, the diversification and the total."""
    cells = _charges(rows[0], columns, scenarios)
    for column, total in zip((columns[0], columns[-1]), _diversified(scenarios), strict=True):
        cells[rows[1], column] = total - float(cells[rows[0], column])
        cells[rows[2], column] = total
    return cells


def _mass_accident(sources: Sources, scenarios: Scenarios) -> Cells:
    cells = _over_countries(scenarios, ("R3610", "R3620", "R3630"), _MASS)
    for each in scenarios:
        cells |= _charges(row := _row_of(sources, "20", each.country), _MASS, [each])
        for event, (persons, benefits, _) in _EVENTS.items():
            cells[row, persons] = each.persons[event.value]
            cells[row, benefits] = each.benefits[event.value]
    return cells


def _concentration(sources: Sources, scenarios: Scenarios) -> Cells:
    cells = Cells()
    for each in scenarios:
        cells |= _charges(row := _row_of(sources, "21", each.country), _BUILDING, [each])
        cells[row, "C1310"] = persons = max(each.persons.values())
        for event, (*_, average) in _EVENTS.items():
            cells[row, average] = each.benefits[event.value] / persons
    return cells


def _pandemic(scenarios: Scenarios) -> Cells:
    cells, event = _charges("R4420", _PANDEMIC, scenarios), Event.PERMANENT_DISABILITY.value
    for each in scenarios:
        cells |= {("R4420", "C1420"): each.persons[event], ("R4420", "C1430"): each.benefits[event]}
    return cells


def _medical_expenses(sources: Sources) -> Cells:
    """Return the pandemic's medical costs by country, with each unit cost as a mean by persons."""
    figures = Rules(sources.results.rules).value("health", "pandemic")
    countries: dict[str | None, list[Mapping[str, float]]] = {}
    for part in sources.results.in_line(LineOfBusiness.HEALTH):
        if (exposure := part.health_exposure) and exposure.pandemic_costs:
            countries.setdefault(exposure.country, []).append(exposure.pandemic_costs)
    cells = Cells()
    for country, costs in countries.items():
        row, persons = _row_of(sources, "22", country), sum(each["persons"] for each in costs)
        spent = {care: sum(each["persons"] * each[care] for each in costs) for care in _CARE}
        for care, (cost, share) in _CARE.items():
            cells |= {(row, cost): spent[care] / persons, (row, share): figures["care"][care]}
        expected = sum(figures["care"][care] * amount for care, amount in spent.items())
        cells |= {(row, "C1440"): persons, (row, "C1510"): figures["with_symptoms"] * expected}
    return cells
