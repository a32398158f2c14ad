"""The sections [capital] and [reinsurer.NAME] of close.toml."""

from datetime import date
from typing import Any, Literal

from ..assets.credit import CreditQuality
from ..core.schema import LARGEST_AMOUNT, Amount, Settings, Share, Unit, setting


def optional_amount(meaning: str) -> Any:
    return setting(meaning, Unit.AMOUNT, default=0.0)


class Volumes(Settings):
    premiums: Amount = setting(
        "Premiums earned in the last 12 months, gross, all lines", Unit.AMOUNT
    )
    previous_premiums: Amount = setting(
        "Premiums earned in the 12 months before those", Unit.AMOUNT
    )
    unit_linked_premiums: Amount = optional_amount(
        "The unit-linked part of the last 12 months' premiums"
    )
    previous_unit_linked_premiums: Amount = optional_amount(
        "The unit-linked part of the premiums before those"
    )
    unit_linked_expenses: Amount = optional_amount(
        "Expenses of unit-linked business in the last 12 months"
    )


class Tax(Settings):
    rate: Share = setting("Tax rate on profits", Unit.RATE)
    net_assets: float = setting(
        "Assets less liabilities in the tax accounts, plus losses carried forward",
        Unit.AMOUNT,
        ge=-LARGEST_AMOUNT,
        le=LARGEST_AMOUNT,
    )
    future_profits: Amount = optional_amount(
        "Future taxable profits that are demonstrated also after the loss"
    )


class OwnFundItems(Settings):
    share_capital: Amount = optional_amount("Ordinary share capital, paid in")
    share_premium: Amount = optional_amount("Share premium on that capital")
    subordinated_tier_1: Amount = optional_amount("Subordinated debt, restricted tier 1")
    subordinated_tier_2: Amount = optional_amount("Subordinated debt, tier 2")
    subordinated_tier_3: Amount = optional_amount("Subordinated debt, tier 3")
    ancillary_tier_2: Amount = optional_amount("Approved ancillary own funds, tier 2")
    ancillary_tier_3: Amount = optional_amount("Approved ancillary own funds, tier 3")
    foreseeable_dividends: Amount = optional_amount(
        "Foreseeable dividends, which are taken off own funds"
    )


class OtherItems(Settings):
    intangibles: Amount = optional_amount("Intangible assets that have a market value")
    assets: Amount = optional_amount("Other assets")
    assets_are: Literal["unspecified", "receivable", "riskless"] = setting(
        "Unspecified ones take the stress of type 2 equity, and receivables that of default",
        default="unspecified",
    )
    liabilities: Amount = optional_amount("Other liabilities, which no stress moves")


class Supplied(Settings):
    health: Amount = optional_amount("A health module, which is added to any that is computed")
    health_nslt: Amount = optional_amount(
        "The sub-module of health business that is not similar to life (NSLT)"
    )
    non_life: Amount = optional_amount("The non-life module")
    health_provisions: float = setting(
        "Best estimate of health business similar to life", Unit.AMOUNT, default=0.0
    )
    health_risk_margin: Amount = optional_amount("Risk margin of that health business")
    linear_mcr: Amount = optional_amount("The linear MCR of non-life obligations")
    add_on: Amount = optional_amount("A capital add-on set by the supervisor")


class TransitionalDeduction(Settings):
    provisions: Amount = setting(
        "Net technical provisions under Solvency II, in 2016 or as last recalculated", Unit.AMOUNT
    )
    former_provisions: Amount = setting("The same under the rules before it", Unit.AMOUNT)
    limit: Amount | None = setting(
        "The most that is deducted, if the supervisor or the company sets that",
        Unit.AMOUNT,
        default=None,
    )
    portfolios: list[str] | None = setting(
        "Those that it is approved for, if not all", default=None, min_length=1
    )


class CapitalSettings(Settings):
    symmetric_adjustment: float = setting(
        "Symmetric adjustment of the equity shock, as EIOPA publishes it",
        Unit.RATE,
        ge=-0.2,
        le=0.2,
    )
    absolute_floor: Amount = setting(
        "Absolute floor of the MCR; EUR 4 million for life", Unit.AMOUNT
    )
    operational: Volumes = setting("Volumes for operational risk")
    risk_margin: Literal["projection", "drivers"] = setting(
        "Project each later year's SCR, or run today's charges off on drivers", default="projection"
    )
    tax: Tax = setting("For deferred tax")
    own_funds: OwnFundItems = setting("Items of own funds", default=OwnFundItems())
    other: OtherItems = setting("Other items of the balance sheet", default=OtherItems())
    supplied: Supplied = setting("What Lidstone does not compute", default=Supplied())
    target_ratio: float | None = setting(
        "The company's own target for the solvency ratio, such as 1.5. It changes no figure",
        Unit.RATE,
        default=None,
        ge=1,
        le=10,
    )
    transitional_deduction: TransitionalDeduction | None = setting(
        "The approved deduction from technical provisions (Directive, Art. 308d)", default=None
    )


class ReinsurerSettings(Settings):
    credit_quality: CreditQuality = setting("The reinsurer's credit quality step")
    solvency_ratio: float | None = setting(
        "The reinsurer's own funds over its SCR, under Solvency II or an equivalent regime",
        Unit.RATE,
        default=None,
        ge=0,
        le=20,
    )
    equivalent_regime: bool = setting(
        "Whether that ratio is under a third country's equivalent regime", default=False
    )
    meets_mcr: bool = setting("Whether the reinsurer meets its MCR", default=True)
    scr_breached_on: date | None = setting(
        "The day it fell below its SCR, if it is likely to recover within six months", default=None
    )
    collateral: Amount = optional_amount(
        "Risk-adjusted value of the reinsurer's collateral that meets Art. 214"
    )
    collateral_factor: Share | None = setting(
        "F: 1 if the collateral does not lessen the claim on the estate; else that of Art. 197(7)",
        Unit.RATE,
        default=None,
    )
    mostly_pledged: bool = setting(
        "Whether 60% or more of the reinsurer's assets are pledged", default=False
    )
