"""Own funds by tier, and their limits (Art. 69 to 82)."""

from typing import NamedTuple

from ..core.controls import Record
from ..rules.rules import Rules
from ..valuation.capital_settings import OwnFundItems


class Tiers(NamedTuple):
    unrestricted: float = 0.0
    restricted: float = 0.0
    tier_2: float = 0.0
    tier_3: float = 0.0


class OwnFunds(Record):
    """`items` and `tiers` hold amounts for unrestricted and restricted tier 1, tier 2 and tier
    3."""

    eligible_for_scr: float | None = None
    eligible_for_mcr: float | None = None
    basic: float | None = None
    foreseeable_dividends: float | None = None
    expected_profit_in_future_premiums: float | None = None
    expected_profit_in_future_fees: float | None = None
    items: dict[str, Tiers] = {}  # noqa: RUF012  (pydantic copies defaults)
    tiers: dict[str, Tiers] = {}  # noqa: RUF012


def own_funds(
    given: OwnFundItems,
    excess: float,
    surplus_funds: float,
    tax_asset: float,
    requirements: tuple[float, float],
    rules: Rules,
) -> OwnFunds:
    """`excess` is that of assets over liabilities; `requirements` are the SCR and the MCR."""
    named = given.share_capital + given.share_premium + surplus_funds + tax_asset
    items = {
        "share_capital": Tiers(given.share_capital),
        "share_premium": Tiers(given.share_premium),
        "surplus_funds": Tiers(surplus_funds),
        "reconciliation_reserve": Tiers(excess - given.foreseeable_dividends - named),
        "subordinated": Tiers(
            0, given.subordinated_tier_1, given.subordinated_tier_2, given.subordinated_tier_3
        ),
        "deferred_tax_asset": Tiers(tier_3=tax_asset),
    }
    basic = Tiers(*map(sum, zip(*items.values(), strict=True)))
    ancillary = Tiers(tier_2=given.ancillary_tier_2, tier_3=given.ancillary_tier_3)
    available = Tiers(*map(sum, zip(basic, ancillary, strict=True)))
    (scr, mcr), limits = requirements, rules.value("own_funds", "limits")

    restricted = min(basic.restricted, limits["restricted"] * max(basic.unrestricted, 0))
    demoted, room = basic.restricted - restricted, limits["scr_lower_tiers"] * scr
    second = min(available.tier_2 + demoted, room)
    third = min(available.tier_3, limits["scr_tier_3"] * scr, room - second)
    for_scr = Tiers(basic.unrestricted, restricted, second, third)
    for_mcr = Tiers(
        basic.unrestricted, restricted, min(basic.tier_2 + demoted, limits["mcr_tier_2"] * mcr)
    )
    return OwnFunds(
        eligible_for_scr=sum(for_scr),
        eligible_for_mcr=sum(for_mcr),
        basic=sum(basic),
        foreseeable_dividends=given.foreseeable_dividends,
        items=items,
        tiers={
            "basic": basic,
            "ancillary": ancillary,
            "available_for_scr": available,
            "available_for_mcr": basic._replace(tier_3=0.0),
            "eligible_for_scr": for_scr,
            "eligible_for_mcr": for_mcr,
        },
    )
