"""What a reviewer must know of a return that is valid all the same."""

from collections.abc import Iterator
from datetime import timedelta

from ..rules.rules import Rules
from .basic_information import last_year_end
from .sources import Sources


def cautions(sources: Sources) -> Iterator[str]:
    results, day = sources.results, sources.results.valuation_date
    year_end = last_year_end(day, sources.filing.year_end_month or 12)
    if sources.entry_point.annual and day != year_end:
        yield f"{day} is not the end of a financial year: the last one ended on {year_end}."
    if (day + timedelta(1)).day != 1 or (day.month - year_end.month) % 3:
        yield f"{day} is not the end of a quarter of the financial year."
    if results.rules != Rules.on(day).name:
        yield f"The run has the rules of {results.rules}, which are not in force on {day}."
    if failed := results.failed_controls:
        yield f"The run has failed controls: {'; '.join(each.name for each in failed)}."
    if sources.entry_point.annual:
        yield from _of_the_annual_return(sources)


def _of_the_annual_return(sources: Sources) -> Iterator[str]:
    results, filing = sources.results, sources.filing
    if "S.12.01" not in sources.not_reported:
        yield (
            "S.12.01 is empty in R0220 and R0290: the best estimate of what can be surrendered, "
            "and the share that is approximated."
        )
    for name, each in results.portfolios.items() if "S.13.01" not in sources.not_reported else ():
        if each.supplied:
            yield (
                f"S.13.01 lacks the discretionary benefits of {name}, which were supplied as a "
                f"value of {each.supplied:,.0f} and have no cash flows."
            )
        if each.product == "external":
            yield (
                f"S.13.01 has {name} as it was supplied. Values without cash flows are spread "
                "evenly over their run_off_years."
            )
    countries = {each.country for each in results.health.catastrophes} if results.health else set()
    abroad = sorted(c for c in countries if c and c != (filing.country or "").upper())
    if abroad and filing.annual.shares_abroad == {}:
        yield (
            f"S.27.01 has insured persons in {', '.join(abroad)}, but shares_abroad is empty, so "
            "S.01.01 says that there is no business abroad."
        )
