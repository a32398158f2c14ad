"""What a reader must know about how the positions were priced and stressed."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..core.arrays import Bools
from ..core.controls import Finding
from ..market.market import NO_SHIFT, Market, MarketShift
from ..rules.rules import Rules
from . import credit, hedges
from .columns import SUPPLIED_STRESSES
from .instruments.catalogue import INSTRUMENTS
from .instruments.debt import gain_from_call
from .positions import ASSET_ID, AssetClass, Positions
from .pricing import HOME, priced
from .shocks import relative_falls, shifted_curves
from .spread import single_ratings
from .terms import PricedTo, RateType

_MOST_NAMED = 5
_EEA_CURRENCIES = "BGN CHF CZK DKK EUR HRK HUF ISK NOK PLN RON SEK"  # CHF is Liechtenstein's
_LEAST_GAIN_FROM_CALL = 0.001  # of the nominal


def about_positions(assets: Positions, which: Bools, subject: str, text: str) -> Iterator[Finding]:
    """Yield one finding that names these positions and their rows, if there are any."""
    if count := int(which.sum()):
        some = assets.take(np.flatnonzero(which)[:_MOST_NAMED])
        names = ", ".join(
            f"{name} ({source}, row {row})" if source else name
            for name, source, row in zip(some[ASSET_ID], some["source"], some["row"], strict=True)
        )
        if count > _MOST_NAMED:
            names += f" and {count - _MOST_NAMED:,} more"
        worth = assets.market_value[which].sum()
        yield Finding(subject=subject, text=f"{names}, worth {worth:,.0f}. {text}")


def pricing_findings(
    assets: Positions, market: Market, *, has_inflation: bool
) -> Iterator[Finding]:
    """Yield what matters in any close that has assets."""
    pricing = priced(assets, market)
    for instrument in INSTRUMENTS:
        yield from about_positions(
            assets,
            pricing.implausible(instrument),
            f"market values that no plausible {instrument.implied} explains",
            "They are used as given. Check market_value against the nominal and the other terms.",
        )
    yield from about_positions(
        assets,
        assets.dated & (assets["rate_type"] == RateType.INFLATION) & (not has_inflation),
        "inflation is assumed",
        f"Their payments are taken to grow by {market.inflation.rates[0]:.0%} a year. Set "
        "assets.inflation to state it.",
    )


def stress_findings(
    assets: Positions,
    market: Market,
    shifts: Mapping[str, MarketShift],
    rules: Rules,
    currency: str,
) -> Iterator[Finding]:
    """Yield what matters to the SCR. `shifts` are its market stresses, by name."""
    yield from _unspecified(assets)
    yield from about_positions(
        assets,
        (assets["issuer_kind"] == credit.EEA_GOVERNMENT)
        & ~np.isin(assets["currency"], ["", *_EEA_CURRENCIES.split()]),
        "debts in a currency outside the EEA are taken to be exempt",
        "That is right for the listed development banks and international organisations. A "
        "state's debt is exempt only in its own currency (Art. 180(2)), and else is corporate.",
    )
    yield from _hedges(assets)
    yield from _calls(assets, market, shifts)
    lacking = priced(assets, market).on_curve_of[HOME] & (assets["currency"] != "")
    yield from about_positions(
        assets,
        lacking & assets.follow_rates & ~assets.supplied,
        "bonds in other currencies",
        f"They take the {currency} curve and its interest shocks, for want of their own. Name one "
        "under assets.curves.",
    )
    yield from about_positions(
        assets,
        single_ratings(assets, rules.value("market", "securitisation")),
        "securitisations with one rating",
        "They count as unrated (Art. 6). Give both ratings, or the step that they lead to.",
    )
    largest = rules.value("default", "mortgages")["largest"]
    yield from about_positions(
        assets,
        assets.of(AssetClass.MORTGAGE) & (assets["nominal"] > largest) & (currency == "EUR"),
        "large mortgages",
        f"One borrower may owe at most EUR {largest:,} (Art. 191(4)). Unless the row is a pool of "
        "smaller ones, its class must be loan.",
    )


def _unspecified(assets: Positions) -> Iterator[Finding]:
    yield from about_positions(
        assets,
        assets.of(AssetClass.OTHER) & (assets["equity_type"] == credit.TYPE_2),
        "other assets count as type 2 equity",
        "No other sub-module covers them (Art. 168(3)). If that is wrong, give them their class in "
        "the asset file, or set capital.other.assets_are.",
    )
    yield from about_positions(
        assets,
        assets.of(AssetClass.INVESTMENT_FUND) & (assets.market_value != 0),
        "investment funds that are not looked through",
        "They count as equity, of type 2 unless equity_type says otherwise (Art. 84, 168(3)). Name "
        "the file of each one's holdings under look_through.",
    )
    supplied = np.array([assets[f"value_{stress}"] for stress in SUPPLIED_STRESSES])
    moves = (np.abs(supplied - assets.market_value) > 0).any(axis=0)
    yield from about_positions(
        assets,
        assets.supplied & ~assets.derivatives & ~moves,
        "external assets that no stress moves",
        "An asset that no other sub-module covers is type 2 equity (Art. 168(3)).",
    )


def _hedges(assets: Positions) -> Iterator[Finding]:
    yield from about_positions(
        assets,
        hedges.weak_counterparty(assets),
        "hedges with a weak counterparty",
        "It is unrated or worse than step 3, so their gains count only as far as collateral covers "
        "them (Art. 212 and 213).",
    )
    share = hedges.share_of_the_year(assets)
    yield from about_positions(
        assets,
        (share > 0) & (share < 1),
        "hedges that end within a year",
        "Their gains count in proportion to the time left (Art. 209(2)). If a written policy "
        "replaces them, write rolled in the column hedge.",
    )


def _calls(
    assets: Positions, market: Market, shifts: Mapping[str, MarketShift]
) -> Iterator[Finding]:
    """An issuer calls a bond if that is cheaper than to go on paying, at the bond's own spread."""
    bonds = assets.take(~np.isnan(assets["call_years"]))
    if not len(bonds):
        return
    pricing, differs = priced(bonds, market), {}
    moving = {
        n: s for n, s in shifts.items() if shifted_curves(market, s) or s.spread or s.securitisation
    }
    for name, shift in {"the base": NO_SHIFT, **moving}.items():
        widening = relative_falls(pricing, shift) / np.maximum(pricing.durations, 1)
        gains = np.zeros(len(bonds))
        for group in pricing.debts:
            conditions = group.conditions(shifted_curves(market, shift), 1.0)
            spreads = group.implied + widening[group.rows]
            gains[group.rows] = gain_from_call(group.held, conditions, spreads)
        against = np.where(bonds["priced_to"] == PricedTo.CALL, -gains, gains)
        if (found := against > _LEAST_GAIN_FROM_CALL * bonds["nominal"]).any():
            differs[name] = found
    yield from about_positions(
        bonds,
        np.any([np.zeros(len(bonds)), *differs.values()], axis=0),
        "callable bonds whose issuer would choose the other date",
        f"That holds in {', '.join(differs)}. They stay priced to the date in priced_to, so "
        "their stressed values are too high.",
    )
