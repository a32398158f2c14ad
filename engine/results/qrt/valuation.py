"""S.02.01, S.12.01 and S.13.01: the balance sheet, the provisions and their cash flows."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from ...products.protocol import FUTURE_BONUSES, LineOfBusiness
from ...solvency.records import LineProvisions, PartOfProvisions, PortfolioResult, Solvency
from ..results import Results, Template
from .table import Row, table

T = TypeVar("T")

_LINES = {
    LineOfBusiness.WITH_PROFIT: "With-profit",
    LineOfBusiness.UNIT_LINKED: "Unit-linked",
    LineOfBusiness.OTHER_LIFE: "Other life",
}
_FIRST_COLUMN = dict(zip(LineOfBusiness, (0, 40, 80, 200), strict=True))  # of S.13.01
_DISCRETIONARY = (FUTURE_BONUSES.name, "surplus_fund")
_YEARS = (*((year, year) for year in range(1, 31)), (31, 40), (41, 50), (51, None))


def balance_sheet(solvency: Solvency) -> Template:
    sheet, linked = solvency.balance_sheet, solvency.lines["unit_linked"]
    a, owed, slt = sheet.assets, sheet.liabilities, solvency.lines["health"]
    health_estimate = slt.best_estimate - slt.deduction + owed["health_best_estimate"]
    health_margin = slt.risk_margin + owed["health_risk_margin"]
    bonds, health = (
        a["government_bonds"] + a["corporate_bonds"] + a["securitisations"],
        health_estimate + health_margin,
    )
    own_use, notes = sheet.of_which["own_use"], sheet.of_which["structured_notes"]
    loans = a["mortgages"] + a["loans"]
    on_policies, to_persons = sheet.of_which["policy_loans"], sheet.of_which["loans_to_persons"]
    investments = (
        bonds
        - own_use
        + sum(
            a[k]
            for k in (
                "property",
                "participations",
                "equity",
                "investment_funds",
                "derivatives",
                "deposits",
                "external",
            )
        )
    )
    linked_estimate, unlinked = (
        linked.best_estimate - linked.deduction,
        ("with_profit", "other_life"),
    )
    estimate, margin = (
        sum(solvency.lines[x].best_estimate - solvency.lines[x].deduction for x in unlinked),
        owed["risk_margin"] - linked.risk_margin - slt.risk_margin,
    )
    rows: list[Row] = [
        ("R0030", "Intangibles", a["intangibles"]),
        ("R0040", "Deferred tax asset", a["deferred_tax"]),
        ("R0060", "Property for own use", own_use),
        ("R0070", "Investments, without unit-linked funds", investments),
        ("R0080", "Of which property", a["property"] - own_use),
        ("R0090", "Of which strategic participations", a["participations"]),
        ("R0100", "Of which shares", a["equity"]),
        *(
            (code, f"Shares, {part}", sheet.of_which[part])
            for code, part in (("R0110", "listed"), ("R0120", "unlisted"))
            if part in sheet.of_which
        ),
        ("R0130", "Of which bonds", bonds),
        ("R0140", "Bonds of governments", a["government_bonds"]),
        ("R0150", "Bonds of companies", a["corporate_bonds"] - notes),
        ("R0160", "Structured notes", notes),
        ("R0170", "Securitisations", a["securitisations"]),
        ("R0180", "Of which investment funds", a["investment_funds"]),
        ("R0190", "Of which derivatives", a["derivatives"]),
        ("R0200", "Of which deposits", a["deposits"]),
        ("R0210", "Of which external assets", a["external"]),
        ("R0220", "Unit-linked funds", a["unit_linked"]),
        ("R0230", "Loans and mortgages", loans),
        *([("R0240", "Of which policy loans", on_policies)] if on_policies else []),
        ("R0250", "Of which to individuals", to_persons),
        ("R0260", "Of which other loans", loans - on_policies - to_persons),
        ("R0270", "Recoverable from reinsurers", a["recoverables"]),
        ("R0310", "Recoverable: life and similar health, not unit-linked", a["recoverables"]),
        ("R0320", "Recoverable: health similar to life", slt.recoverables),
        ("R0330", "Recoverable: life alone", a["recoverables"] - slt.recoverables),
        ("R0360", "Due from policyholders and intermediaries", a["receivables"]),
        ("R0380", "Other receivables", a["other_receivables"]),
        ("R0410", "Cash", a["cash"]),
        ("R0420", "Other assets", a["other"]),
        ("R0500", "All assets", sheet.total_assets),
        ("R0600", "Provisions, not unit-linked", estimate + margin + health),
        ("R0610", "Provisions for health similar to life", health),
        ("R0630", "Health: best estimate", health_estimate),
        ("R0640", "Health: risk margin", health_margin),
        ("R0650", "Provisions for life", estimate + margin),
        ("R0670", "Life: best estimate", estimate),
        ("R0680", "Life: risk margin", margin),
        ("R0690", "Provisions, unit-linked", linked.total),
        ("R0710", "Unit-linked: best estimate", linked_estimate),
        ("R0720", "Unit-linked: risk margin", linked.risk_margin),
        ("R0780", "Deferred tax liability", owed["deferred_tax"]),
        ("R0790", "Derivatives owed", owed["derivatives"]),
        ("R0800", "Overdrafts", owed["overdrafts"]),
        ("R0850", "Subordinated debt", owed["subordinated"]),
        ("R0870", "Of which in basic own funds", owed["subordinated"]),
        ("R0880", "Other liabilities", owed["other"]),
        ("R0900", "All liabilities", sheet.total_liabilities),
        ("R1000", "Assets less liabilities", sheet.excess),
    ]
    return table("S.02.01.01.01", "Balance sheet", {"C0010": "Solvency II value"}, rows)


def provisions(results: Results, solvency: Solvency) -> Iterator[Template]:
    """One official table, in two parts: some rows split the lines by options and guarantees."""

    of = results.in_line

    def sums(groups: list[list[T]], figure: Callable[[T], float]) -> list[float]:
        amounts = [sum(map(figure, group)) for group in groups]
        return [*amounts, sum(amounts)]

    with_profit, *others = _LINES
    split = [[part for p in of(with_profit) for part in (without_options(p), p.with_options)]]
    for line in others:
        split += [[without_options(p) for p in of(line)], [p.with_options for p in of(line)]]
    recoverables = sums(split, lambda p: p.recoverables)
    columns = {
        "C0020": "With-profit",
        "C0040": "Unit-linked, no options",
        "C0050": "Unit-linked, options",
        "C0070": "Other life, no options",
        "C0080": "Other life, options",
        "C0150": "All life",
    }
    rows: list[Row] = [
        ("R0030", "Best estimate", *sums(split, lambda p: p.best_estimate)),
        ("R0040", "Recoverables before default", *recoverables),
        ("R0050", "Of which traditional", *recoverables),
        (
            "R0080",
            "Recoverables after default",
            *sums(split, lambda p: p.recoverables + p.default_adjustment),
        ),
        ("R0090", "Best estimate, net", *sums(split, lambda p: p.net)),
    ]
    if solvency.transitional_deduction:
        _, *estimates = sums(split, lambda p: p.best_estimate)
        cells = [
            0.0 - solvency.lines["with_profit"].deduction,
            *deduction_cells(solvency.lines["unit_linked"], *estimates[:2]),
            *deduction_cells(solvency.lines["other_life"], *estimates[2:4]),
        ]
        cells.append(sum(cells))
        rows.append(("R0120", "Transitional deduction", *cells))
    yield table("S.12.01.01.01", "Life provisions: best estimate", columns, rows)

    whole, lines = [of(line) for line in _LINES], [solvency.lines[x.name.lower()] for x in _LINES]
    by_line = [
        [x.risk_margin for x in lines],
        [x.total for x in lines],
        [x.total - x.recoverables for x in lines],
    ]
    margin, total, net = ([*each, sum(each)] for each in by_line)
    claims, bonuses = sums(whole, lambda p: p.present_values.claims), lines[0].discretionary
    rows = [
        ("R0100", "Risk margin", *margin),
        ("R0200", "Technical provisions", *total),
        ("R0210", "Provisions, net of reinsurance", *net),
        ("R0230", "Future benefits", None, claims[1], claims[2], claims[3]),
        ("R0240", "Of which guaranteed", claims[0] - bonuses, None, None, claims[0] - bonuses),
        ("R0250", "Of which discretionary", bonuses, None, None, bonuses),
        (
            "R0260",
            "Future expenses",
            *sums(whole, lambda p: p.present_values.expenses + p.present_values.commissions),
        ),
        ("R0270", "Future premiums", *sums(whole, lambda p: p.present_values.premiums)),
        ("R0300", "Surrender value", *sums(whole, lambda p: p.surrender_value)),
    ]
    if any(line.without_va is not None for line in lines):
        each_line = [[line] for line in lines]
        rows += [
            ("R0330", "Best estimate with the VA", *sums(each_line, lambda x: x.best_estimate)),
            ("R0340", "Provisions without the VA", *sums(each_line, lambda x: x.without_va or 0.0)),
        ]
    rows.append(("R0370", "EPIFP", *sums(whole, lambda p: p.profit_in_premiums)))
    columns = dict(
        zip(("C0020", "C0030", "C0060", "C0150"), (*_LINES.values(), "All life"), strict=True)
    )
    yield table("S.12.01.01.01", "Life provisions: by line of business", columns, rows)


def deduction_cells(line: LineProvisions, plain: float, with_options: float) -> list[float]:
    """Return the line's transitional deduction, negative, split by these two best estimates."""
    share = plain / (plain + max(with_options, 0.0)) if plain > 0 else 0.0
    return [0.0 - line.deduction * share, 0.0 - line.deduction * (1 - share)]


def without_options(portfolio: PortfolioResult) -> PartOfProvisions:
    """Return what is left of a portfolio beside its policies with options or guarantees."""
    part, cession = portfolio.with_options, portfolio.reinsurance
    recoverables, default = (
        (cession.recoverables, cession.default_adjustment) if cession else (0.0, 0.0)
    )
    return PartOfProvisions(
        best_estimate=portfolio.best_estimate - part.best_estimate,
        recoverables=recoverables - part.recoverables,
        default_adjustment=default - part.default_adjustment,
    )


def cash_flows(results: Results) -> Iterator[Template]:
    """Undiscounted, in one part for each line of business that the company has."""
    labels = (
        "Guaranteed benefits",
        "Discretionary benefits",
        "Expenses",
        "Premiums",
        "From reinsurers",
    )
    for line, name in (_LINES | {LineOfBusiness.HEALTH: "Health"}).items():
        series: list[list[list[float]]] = [[] for _ in labels]
        for portfolio in results.in_line(line):
            for flow in portfolio.cash_flows:
                place = {"claims": int(flow.line in _DISCRETIONARY), "premiums": 3}.get(
                    flow.component, 2
                )
                series[place].append([-x for x in flow.by_year] if place == 3 else flow.by_year)
            series[4] += [portfolio.reinsurance.by_year] if portfolio.reinsurance else []
        rows: list[Row] = [
            (
                f"R{10 * row:04}",
                f"Year {first}" if first == last else f"Years {first} to {last or 'the end'}",
                *(sum(sum(years[first - 1 : last]) for years in column) + 0.0 for column in series),
            )
            for row, (first, last) in enumerate(_YEARS, start=1)
        ]
        codes = (f"C{_FIRST_COLUMN[line] + offset:04}" for offset in (11, 15, 20, 30, 45))
        if any(series):
            columns = dict(zip(codes, labels, strict=True))
            yield table("S.13.01.01.01", f"Expected cash flows: {name.lower()}", columns, rows)


def with_total_recoveries(parts: Sequence[Template]) -> list[Template]:
    """Return the parts of S.13.01, and one more that adds up the last column of each."""
    rows: list[Row] = [
        (
            same[0].code,
            same[0].label,
            sum(row.cells[max(part.columns)] for part, row in zip(parts, same, strict=True)),
        )
        for same in zip(*(part.rows for part in parts), strict=True)
    ]
    total = table(
        "S.13.01.01.01", "Expected cash flows: all lines", {"C0290": "From reinsurers"}, rows
    )
    return [*parts, total] if parts else []
