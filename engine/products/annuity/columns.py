"""The policy file: Lundahl's table A.6, and a flag for each right that it lacks."""

from collections.abc import Sequence
from dataclasses import replace

from ...basis.mortality import SEXES
from ...basis.shift import Option
from ...core.schema import Column, Kind, Unit, amount_column
from ..lives import COUNT
from .settings import AnnuitySettings

STATES = ("PP", "PU", "POPP", "POPU", "TR", "MA", "DE")
TARIFFS = ("R", "TR", "RSH", "TRSH")
PREMIUM_FLAGS = ("L", "E", "LE")


def _choice(name: str, meaning: str, *choices: str) -> Column:
    return Column(name, Kind.CHOICE, meaning, choices=choices)


def _right(name: str, meaning: str, default: str | None = None) -> Column:
    """Return a column that is read as 1 for J and 0 for N."""
    return Column(name, Kind.CHOICE, meaning, choices=("N", "J"), default=default)


def _date(prefix: str, what: str) -> tuple[Column, ...]:
    return (
        Column(f"{prefix}_YEAR", Kind.WHOLE, f"Year of {what}", low=1880, high=2200),
        Column(f"{prefix}_MTH", Kind.WHOLE, f"Month of {what}", low=1, high=12),
        Column(f"{prefix}_DAY", Kind.WHOLE, f"Day of {what}", low=1, high=31),
    )


COLUMNS = (
    *_date("ISSUE", "issue"),
    *_date("DOB1", "birth"),
    _choice("SEX1", "Sex of the insured", *SEXES),
    _choice("AGE_T_TYPE1", "Technical age: exact, or in whole years", "E", "H"),
    _choice("PROD_GROUP", "Individual, or collectively negotiated", "Ind", "TJP"),
    Column("TJP_CODE", Kind.WHOLE, "1 for occupational pension, 0 for other life", high=1),
    _choice("TARIFF", "T: fixed term, else life-long. SH: with a beneficiary", *TARIFFS),
    Column("SAR_IND1", Kind.WHOLE, "0 for mortality risk, −1 for longevity risk", low=-1, high=0),
    Column("TECH_BASIS", Kind.TEXT, "Name of the technical basis"),
    _choice("TAX_CLASS", "Pension insurance, or capital insurance", "P", "K"),
    _choice("PRM_FLAG", "Recurring premiums, a single one, or optional ones", *PREMIUM_FLAGS),
    _choice("STATUS", "State at the valuation date", *STATES),
    Column("PRE_AGE_AC", Kind.NUMBER, "Age at which premiums end", Unit.YEARS, high=120),
    Column("RET_AGE_TE", Kind.NUMBER, "Technical retirement age", Unit.YEARS, high=110),
    Column("RET_AGE_AC", Kind.NUMBER, "Actual retirement age", Unit.YEARS, high=110),
    Column("BEN_TRM_AC", Kind.NUMBER, "Term of the benefit", Unit.YEARS, high=999, blank=0),
    Column("FAM_TRM_AC", Kind.NUMBER, "Term for the beneficiary", Unit.YEARS, high=120, blank=0),
    amount_column("BEN_1ST", "Guaranteed benefit per payment"),
    Column("BEN_FREQ", Kind.WHOLE, "Payments a year; 0 for a single payout", high=12),
    _choice("BEN_TIME", "In advance, or in arrears", "B", "A"),
    amount_column("PRMANN", "Annual premium"),
    Column("PRMTRM", Kind.NUMBER, "Premium per period", Unit.AMOUNT),
    Column("PRM_FREQ", Kind.WHOLE, "Premiums a year", high=12),
    _right("SURR_FL", "Right to transfer"),
    amount_column("SV1ST", "The source system's transfer value"),
    amount_column("RES_1ST", "The source system's premium reserve", low=-1e15),
    amount_column("RES_2ND", "The same with bonus capital", low=-1e15),
    _right("SURRENDER_FL", "Right to surrender", "N"),
    _right("PAIDUP_FL", "Right to stop the premiums", "J"),
    _right("TERM_FL", "Right to change the payout term", "N"),
    _right("START_FL", "Right to move the start of payout", "N"),
    _right("REVISION_FL", "Exposed to revision risk", "N"),
    COUNT,
)


def columns_for(settings: AnnuitySettings) -> Sequence[Column]:
    """Return the columns. A right with a take-up rate is required: "N" would void the rate."""
    products = settings.accounting.values()
    required = {
        "SURRENDER_FL": any(settings.has_take_up(each, Option.SURRENDER) for each in products),
        "TERM_FL": any(each.payout_term for each in products),
        "START_FL": any(each.payout_start for each in products),
    }

    def adapted(column: Column) -> Column:
        if column.name == "TECH_BASIS":
            return replace(column, kind=Kind.CHOICE, choices=tuple(settings.basis))
        return replace(column, default=None) if required.get(column.name) else column

    return [adapted(column) for column in COLUMNS]
