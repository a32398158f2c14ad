"""The section [orsa] of close.toml: the business plan, and the adverse paths."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ..assets.reinvestment import Reinvestment
from ..core.schema import LARGEST_AMOUNT, Amount, FilePath, Settings, Share, Unit, as_list, setting
from .what_if_settings import Sensitivity

MOST_YEARS = 10
_ByYear = Annotated[
    list[Amount], BeforeValidator(as_list), Field(min_length=1, max_length=MOST_YEARS)
]


def in_year(by_year: list[float], year: int) -> float:
    """Return the amount of a year, counted from 1. The last one goes on."""
    return by_year[min(year, len(by_year)) - 1]


class NewBusiness(Settings):
    portfolio: str = setting("The portfolio that it joins, whose settings it takes")
    policies: FilePath = setting("A year's new policies, as if all were written today")
    volumes: _ByYear = setting(
        "How many times that file is written, by year", Unit.NUMBER, default=[1.0]
    )
    received: float = setting(
        "What the file brings in at the start and its projection lacks, such as single premiums "
        "less commission",
        Unit.AMOUNT,
        ge=-LARGEST_AMOUNT,
        le=LARGEST_AMOUNT,
    )


class Returns(Settings):
    equity: float = setting(
        "Yearly rise of shares beyond the forward rate", Unit.RATE, default=0.0, ge=-0.2, le=0.2
    )
    property: float = setting("The same for property", Unit.RATE, default=0.0, ge=-0.2, le=0.2)
    spreads_earned: Share = setting(
        "Share of credit spreads that defaults do not take", Unit.RATE, default=0.0
    )


class AdversePath(Sensitivity):
    """The central path up to the end of a year, and from there on with this move."""

    year: int = setting(
        "The year at whose end it strikes; 0 for today", Unit.YEARS, ge=0, le=MOST_YEARS
    )


class OrsaSettings(Settings):
    years: int = setting("Years to project", Unit.YEARS, default=5, ge=1, le=MOST_YEARS)
    renewals: bool = setting(
        "Premiums go on past a contract boundary, which then moves on", default=False
    )
    dividends: _ByYear = setting(
        "Paid at each year's end, beside today's foreseeable ones", Unit.AMOUNT, default=[0.0]
    )
    debt_interest: float = setting(
        "Yearly interest on subordinated debt", Unit.RATE, default=0.0, ge=0, le=0.3
    )
    returns: Returns = setting("Real-world returns", default=Returns())
    reinvestment: Reinvestment = setting("What spare cash buys", default=Reinvestment())
    new_business: list[NewBusiness] = setting(
        "Each an [[orsa.new_business]]", default=[], max_length=100
    )
    path: list[AdversePath] = setting("Each an [[orsa.path]]", default=[], max_length=20)
