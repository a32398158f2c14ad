"""S.01.02: who files, for which day, and with which methods."""

import calendar
from dataclasses import dataclass
from datetime import date

from .identifiers import entity_code
from .sources import Sources
from .tables import ClosedTable

LONG_TERM = ("long_term_type_1", "long_term_type_2")
_RUN_OFF = {"portfolio": "1", "whole": "2", "business_model": "3", "no": "4"}
_LIFE_UNDERTAKING, _REGULAR, _STANDARD_FORMULA, _NO_PEPP = "2", "1", "1", "0"
_FINAL_ALPHA, _FINAL_ALPHA_OF_THE_KRONA = 0.11, 0.40  # Art. 46, as amended in 2026
_YES, _NO, _NEITHER = "1", "2", "3"


@dataclass(frozen=True)
class Submission:
    """What is only known when the return is sent."""

    day: date
    again: bool = False


def basic_information(sources: Sources, submission: Submission) -> ClosedTable:
    results, grid, need = sources.results, sources.entry_point.grid("S.01.02.01.01"), sources.need

    def answer(is_so: object) -> str:
        return _YES if is_so else _NO

    def listed(row: str, key: str, word: str | None) -> str:
        return sources.option(key, word, grid.cells[row, "C0010"].options)

    year_end = last_year_end(results.valuation_date, need("year_end_month") or 12)
    rows = {
        "R0010": sources.text("company", results.company),
        "R0020": entity_code(need("lei") or ""),
        "R0040": _LIFE_UNDERTAKING,
        "R0050": listed("R0050", "filing.country", need("country")),
        "R0070": listed("R0070", "filing.language", need("language")),
        "R0080": submission.day.isoformat(),
        "R0081": year_end.isoformat(),
        "R0090": results.valuation_date.isoformat(),
        "R0100": _REGULAR,
        "R0110": listed("R0110", "currency", results.currency),
        "R0120": answer(need("accounting") == "ifrs"),
        "R0130": _STANDARD_FORMULA,
        "R0140": _NO,  # undertaking-specific parameters
        "R0150": _NO,  # ring-fenced funds
        "R0170": _NO,  # the matching adjustment
        "R0180": answer(uses_va(sources)),
        "R0190": _NO,  # the transitional on interest rates
        "R0200": answer(sources.solvency.transitional_deduction),
        "R0210": answer(not submission.again),
        "R0250": str(sources.filing.rating_exemption),
        "R0255": sources.text("filing.sfcr_page", need("sfcr_page")),
        "R0260": sources.text("filing.sfcr_file", need("sfcr_file")),
        "R0270": answer(need("captive")),
        "R0280": _RUN_OFF[need("run_off") or "no"],
        "R0290": answer(need("merger")),
        "R0300": _NO_PEPP,
    }
    if "R0295" in grid.rows:
        own_va = sources.curve.company_va
        rows |= {
            "R0185": _YES if own_va and own_va.own_adjustment else _NEITHER,
            "R0187": _NEITHER,
            "R0188": _NEITHER,
            "R0205": answer(is_phased_in(sources)),
            "R0295": answer(need("small_and_non_complex")),
        }
        if _holds_long_term_equity(sources):
            rows["R0187"] = answer(need("long_term_equity") == "171b")
            rows["R0188"] = answer(need("meets_scr_without_long_term_equity"))
    return ClosedTable(grid, {(row, "C0010"): value for row, value in rows.items()})


def uses_va(sources: Sources) -> bool:
    return any(line.without_va is not None for line in sources.solvency.lines.values())


def is_phased_in(sources: Sources) -> bool:
    """Return whether the curve converges faster than the rules of 2027 finally allow."""
    curve = sources.results.curve
    final = _FINAL_ALPHA_OF_THE_KRONA if sources.results.currency == "SEK" else _FINAL_ALPHA
    return curve.llfr is not None and (curve.alpha or 0) > final


def last_year_end(day: date, month: int) -> date:
    """Return the last day of the latest financial year that has ended by this day."""
    ends = (date(y, month, calendar.monthrange(y, month)[1]) for y in (day.year, day.year - 1))
    return next(end for end in ends if end <= day)


def _holds_long_term_equity(sources: Sources) -> bool:
    return any(
        before
        for outcome in sources.solvency.stresses.values()
        for kind, (before, _) in outcome.by_equity_type.items()
        if kind in LONG_TERM
    )
