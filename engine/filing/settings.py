"""The section [filing] of close.toml. A close runs without it, and a filing says what lacks."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from ..core.schema import LARGEST_AMOUNT, Amount, FilePath, Settings, Share, Unit, setting
from .identifiers import NO_LEI, lei_fault

Line = Literal["health", "with_profit", "unit_linked", "other_life"]
Signed = Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]


def _lei(code: str) -> str:
    if cause := lei_fault(code.upper()):
        raise ValueError(cause)
    return code.upper()


Lei = Annotated[str, AfterValidator(_lei)]
LeiOrNone = Annotated[str, AfterValidator(lambda c: NO_LEI if c.lower() == NO_LEI else _lei(c))]


def _asked(meaning: str, unit: Unit = Unit.NONE, **constraints: Any) -> Any:
    """Declare a setting that only a filing asks for."""
    return setting(meaning, unit, default=None, **constraints)


def _reasons() -> Any:
    return setting(
        'Templates that are not due, each with its option in S.01.01, such as "S.06.02" = 6',
        default={},
    )


def _ancillary(tier: int) -> Any:
    meaning = f"Any ancillary own funds of tier {tier} by their row of S.23.01, such as R0350"
    return setting(meaning, Unit.AMOUNT, default={})


class ExpenseKinds(Settings):
    administrative: Signed = setting("Administrative expenses", Unit.AMOUNT)
    investment: Signed = setting("Expenses of managing investments", Unit.AMOUNT)
    claims: Signed = setting("Expenses of managing claims", Unit.AMOUNT)
    acquisition: Signed = setting("Acquisition expenses, with commissions", Unit.AMOUNT)
    overhead: Signed = setting("Overhead expenses", Unit.AMOUNT)


class Booked(Settings):
    premiums_written: Amount | None = _asked("Premiums written", Unit.AMOUNT)
    premiums_earned: Amount | None = _asked("Premiums earned", Unit.AMOUNT)
    claims: Signed | None = _asked("Claims incurred, with surrenders", Unit.AMOUNT)
    expenses: Signed | ExpenseKinds | None = _asked(
        "Expenses incurred; the annual return needs them by kind", Unit.AMOUNT
    )


class LineAccounts(Booked):
    surrenders: Amount | None = _asked("The surrenders among the claims", Unit.AMOUNT)
    ceded: Booked | None = _asked("The reinsurers' share, if the line is reinsured")


class AnnualFiling(Settings):
    statutory: dict[str, Signed] | None = _asked(
        "The statutory balance sheet by row of S.02.01, without its sums", Unit.AMOUNT
    )
    shares_abroad: dict[str, Share] | None = _asked(
        "Share of the best estimate that is written in each other country; {} for none", Unit.RATE
    )
    counterparties: dict[str, LeiOrNone] = setting(
        'The LEI, or "none", of each large counterparty that the asset file does not name',
        default={},
    )
    tax_asset_from_losses: Amount | None = _asked(
        "The part of any deferred tax asset that comes from losses carried forward", Unit.AMOUNT
    )
    mortgage_losses: Amount | None = _asked("The year's losses on all mortgages", Unit.AMOUNT)
    type_2_mortgage_losses: Amount | None = _asked(
        "Those on the mortgages that are exposures of type 2", Unit.AMOUNT
    )
    add_on_type: Literal["a", "b", "c", "d"] | None = _asked(
        "The point of Art. 37(1) of the Directive under which an add-on was set"
    )
    not_reported: dict[str, int] = _reasons()


class FilingSettings(Settings):
    lei: Lei | None = _asked("The company's legal entity identifier")
    country: str | None = _asked("ISO 3166 code of the country of authorisation")
    language: str | None = _asked("ISO 639-1 code of the language of reporting")
    accounting: Literal["ifrs", "local_gaap"] | None = _asked("The accounting standards")
    year_end_month: int | None = _asked("The last month of the financial year", ge=1, le=12)
    sfcr_page: str | None = _asked(
        'Address of the page that has the SFCR, or "UNDERTAKING WITH NO WEBSITE"',
        pattern=r"^(https?://[^\s.]+\.\S+|UNDERTAKING WITH NO WEBSITE)$",
    )
    sfcr_file: str | None = _asked(
        'Address of the SFCR itself, or "NOT PROVIDED/NOT AVAILABLE"',
        pattern=r"^(https?://[^\s.]+\.\S+/\S+|NOT PROVIDED/NOT AVAILABLE)$",
    )
    captive: bool | None = _asked("Whether the company is a captive")
    run_off: Literal["no", "portfolio", "whole", "business_model"] | None = _asked(
        "What the company runs off"
    )
    merger: bool | None = _asked("Whether it merged, acquired or sold business in the period")
    small_and_non_complex: bool | None = _asked("From 2027: whether it is classified so")
    long_term_equity: Literal["171b", "171c"] | None = _asked(
        "From 2027: the article under which it holds any long-term equity"
    )
    meets_scr_without_long_term_equity: bool | None = _asked("From 2027, if it holds any")
    rating_exemption: int = setting(
        "The option of S.01.02 R0250, if it is exempt from reporting ratings", default=0, ge=0, le=6
    )
    ancillary_tier_2: dict[str, Amount] = _ancillary(2)
    ancillary_tier_3: dict[str, Amount] = _ancillary(3)
    linked_assets: FilePath | None = _asked(
        "What is held for unit-linked contracts: an asset file without holders"
    )
    accounts: dict[Line, LineAccounts] = setting(
        "The financial year so far, gross, for each line of business", default={}
    )
    other_technical_expenses: Signed = setting(
        "Technical expenses less income that belong to no line", Unit.AMOUNT, default=0.0
    )
    not_reported: dict[str, int] = _reasons()
    annual: AnnualFiling = setting("What only the annual return needs", default=AnnualFiling())
