"""The cells that come from the company's books, such as S.05.01 and the statutory column."""

from collections import Counter

from ..products.protocol import LineOfBusiness
from .settings import Booked, ExpenseKinds, Line, LineAccounts
from .sources import Sources
from .tables import Cells, ClosedTable

_LINES: dict[Line, str] = {
    "health": "C0210",
    "with_profit": "C0220",
    "unit_linked": "C0230",
    "other_life": "C0240",
}
_TOTAL, _CENT = "C0300", 0.01
# The rows of the gross amount, the reinsurers' share and the net amount.
_ROWS = {
    "premiums_written": ("R1410", "R1420", "R1500"),
    "premiums_earned": ("R1510", "R1520", "R1600"),
    "claims": ("R1610", "R1620", "R1700"),
}
_EXPENSES = {
    "administrative": ("R1910", "R1920", "R2000"),
    "investment": ("R2010", "R2020", "R2100"),
    "claims": ("R2110", "R2120", "R2200"),
    "acquisition": ("R2210", "R2220", "R2300"),
    "overhead": ("R2310", "R2320", "R2400"),
}
# The sums of the statutory column, by row number, each after its parts.
_SUMS = {
    100: (110, 120),
    130: (140, 150, 160, 170),
    70: (80, 90, 100, 130, 180, 190, 200, 210),
    230: (240, 250, 260),
    280: (290, 300),
    310: (320, 330),
    270: (280, 310, 340),
    500: (*range(10, 71, 10), 220, 230, 270, *range(350, 421, 10)),
    510: (520, 560),
    600: (610, 650),
    850: (860, 870),
    900: (510, 600, 690, *range(730, 851, 10), 880),
}


def premiums_and_claims(sources: Sources) -> ClosedTable:
    """Return S.05.01, for each line that has a portfolio or accounts."""
    cells, totals = Cells(), Counter[str]()
    for line, column in _LINES.items():
        own = sources.results.in_line(LineOfBusiness[line.upper()])
        if own or line in sources.filing.accounts:
            given = sources.filing.accounts.get(line, LineAccounts())
            is_reinsured = any(each.reinsurance for each in own)
            rows = _line(sources, given, f"filing.accounts.{line}", is_reinsured=is_reinsured)
            cells |= {(row, column): amount for row, amount in rows.items()}
            totals.update(rows)
    other = sources.filing.other_technical_expenses
    sums = {**totals, "R2510": other, "R2600": totals["R1900"] + other}
    cells |= {(row, _TOTAL): amount for row, amount in sums.items()}
    return ClosedTable(sources.entry_point.grid("S.05.01.01.02"), cells)


def _line(
    sources: Sources, given: LineAccounts, key: str, *, is_reinsured: bool
) -> dict[str, float]:
    gross = _amounts(sources, given, key)
    ceded = dict.fromkeys(gross, 0.0)
    if is_reinsured or given.ceded:
        ceded |= _amounts(sources, given.ceded or Booked(), f"{key}.ceded")
    rows = {"R2700": sources.need("surrenders", given, key) or 0.0}
    rows["R1900"] = _expenses(given) - _expenses(given.ceded or Booked())
    for codes, amount in gross.items():
        rows |= zip(codes, (amount, ceded[codes], amount - ceded[codes]), strict=True)
    return rows


def _expenses(given: Booked) -> float:
    amount = given.expenses
    return sum(dict(amount).values()) if isinstance(amount, ExpenseKinds) else amount or 0.0


def _amounts(sources: Sources, given: Booked, key: str) -> dict[tuple[str, ...], float]:
    """Return the gross amounts, or the reinsurers' share, by the rows that they belong to."""
    found: dict[tuple[str, ...], float] = {
        rows: sources.need(name, given, key) or 0.0 for name, rows in _ROWS.items()
    }
    expenses = sources.need("expenses", given, key)
    if sources.entry_point.annual and isinstance(expenses, ExpenseKinds):
        found |= {rows: getattr(expenses, name) for name, rows in _EXPENSES.items()}
    elif sources.entry_point.annual and expenses:
        cause = f"is one amount, but the annual return needs a table of {', '.join(_EXPENSES)}"
        sources.refuse(f"{key}.expenses", cause)
    return found


def statutory_column(sources: Sources) -> Cells:
    """Return column C0020 of the annual S.02.01, with its sums."""
    given = sources.need("statutory", sources.filing.annual, "filing.annual") or {}
    parts = {f"R{n:04}": n for each in _SUMS.values() for n in each if n not in _SUMS}
    amounts = {}
    for row, amount in given.items():
        if row in parts:
            amounts[parts[row]] = amount
        else:
            cause = "is a sum, which Lidstone adds up itself, or no row of the statutory column"
            sources.refuse(f"filing.annual.statutory.{row}", cause)
    for total, numbers in _SUMS.items():
        if any(number in amounts for number in numbers):
            amounts[total] = sum(amounts.get(number, 0.0) for number in numbers)
    amounts[1000] = amounts.get(500, 0.0) - amounts.get(900, 0.0)
    return {(f"R{number:04}", "C0020"): amount for number, amount in amounts.items()}


def ancillary_own_funds(sources: Sources) -> Cells:
    """Return the rows of S.23.01 that say of what kind the ancillary own funds are."""
    assert sources.company.capital
    grid, cells, totals = sources.entry_point.grid("S.23.01.01.01"), Cells(), Counter[str]()
    for name, column in (("ancillary_tier_2", "C0040"), ("ancillary_tier_3", "C0050")):
        given = getattr(sources.filing, name)
        approved = getattr(sources.company.capital.own_funds, name)
        rows = [row for row, each in grid.cells if each == column and row.startswith("R03")]
        if set(given) - set(rows) or abs(sum(given.values()) - approved) > _CENT:
            cause = f"must share {approved:,.2f} among the rows {', '.join(rows)} of S.23.01"
            sources.refuse(f"filing.{name}", cause)
            continue
        cells |= {(row, column): amount for row, amount in given.items()}
        totals.update(given)
    return cells | {(row, "C0010"): amount for row, amount in totals.items()}


def deferred_tax_asset(sources: Sources) -> Cells:
    """Return the rows of S.25.01 that say where any deferred tax asset comes from."""
    if not (asset := sources.solvency.balance_sheet.assets["deferred_tax"]):
        return {}
    given = sources.need("tax_asset_from_losses", sources.filing.annual, "filing.annual") or 0.0
    if given > asset + _CENT:
        cause = f"is more than the deferred tax asset of {asset:,.2f}"
        sources.refuse("filing.annual.tax_asset_from_losses", cause)
    return {("R0610", "C0110"): given, ("R0620", "C0110"): asset - given}


def mortgage_losses(sources: Sources) -> Cells:
    """Return the last rows of S.26.02, for a company that has mortgages."""
    if not sources.solvency.balance_sheet.assets["mortgages"]:
        return {}
    rows = {"R0500": "type_2_mortgage_losses", "R0510": "mortgage_losses"}
    return {
        (row, "C0090"): sources.need(name, sources.filing.annual, "filing.annual") or 0.0
        for row, name in rows.items()
    }
