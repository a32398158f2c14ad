"""What each class of asset needs, across the columns of its row."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from ..assets import credit
from ..assets.columns import SUPPLIED_STRESSES
from ..assets.positions import (
    DEBTS,
    OPTIONS,
    PRICED_DERIVATIVES,
    RECEIVABLES,
    AssetClass,
    Positions,
)
from ..assets.terms import OptionType, PricedTo, RateType, Redemption, SecuritisationType, Side
from ..core.arrays import Bools

Rule = tuple[Bools, str, str]  # the rows that break it, the column, the cause

# A price outside these, per unit of nominal, is most likely a matter of units.
_LOWEST_PRICE, _HIGHEST_PRICE = 0.011, 5
_NAMELESS = (AssetClass.PROPERTY, AssetClass.MORTGAGE, AssetClass.OTHER, *RECEIVABLES)
_CHOICES: dict[str, dict[tuple[AssetClass, ...], tuple[IntEnum, ...]]] = {
    "side": {
        (AssetClass.SWAP,): (Side.RECEIVE, Side.PAY),
        (AssetClass.FX_FORWARD, *OPTIONS): (Side.BUY, Side.SELL),
    },
    "option_type": {
        (AssetClass.EQUITY_OPTION,): (OptionType.CALL, OptionType.PUT),
        (AssetClass.SWAPTION,): (OptionType.PAYER, OptionType.RECEIVER),
    },
    "securitisation_type": {(AssetClass.SECURITISATION,): tuple(SecuritisationType)},
}


def broken_rules(assets: Positions, *, capital: bool) -> list[Rule]:
    """Returns every rule with the rows that break it. `capital` adds what the stresses need."""
    rules = [*_needed_terms(assets), *_values(assets), *_debts(assets), *_with_profit(assets)]
    return [*rules, *_capital(assets), *_netting(assets)] if capital else rules


def _needed_terms(assets: Positions) -> Iterator[Rule]:
    floats = assets["rate_type"] == RateType.FLOATING
    priced = (*DEBTS, *PRICED_DERIVATIVES)
    needs = {
        "nominal": priced,
        "maturity_years": priced,
        "coupon": (*DEBTS, AssetClass.SWAP, AssetClass.SWAPTION),
        "strike": (AssetClass.EQUITY_OPTION,),
        "swap_years": (AssetClass.SWAPTION,),
    }
    for column, classes in needs.items():
        missing = np.isnan(assets[column]) & ~(
            floats & assets.dated if column == "coupon" else np.False_
        )
        other = ", unless it has a maturity_date" if column == "maturity_years" else ""
        for each in classes:
            yield missing & assets.of(each), column, f"is needed for {_named(each)}{other}"
    for column, cases in _CHOICES.items():
        for classes, allowed in cases.items():
            wrong, words = (
                ~np.isin(assets[column], allowed),
                " or ".join(a.name.lower() for a in allowed),
            )
            for each in classes:
                yield wrong & assets.of(each), column, f"must be {words} for {_named(each)}"
    yield (
        assets.of(AssetClass.FX_FORWARD) & (assets["currency"] == ""),
        "currency",
        "must name the foreign currency that a forward buys or sells",
    )
    yield (
        assets.derivatives & ~assets.supplied & (assets["rate_type"] == RateType.INFLATION),
        "rate_type",
        "inflation derivatives are not priced; give the class derivative, with its stressed values",
    )
    yield (
        ~assets.derivatives & (assets["side"] == Side.SELL),
        "side",
        "only a derivative can be sold short; this row would count as held",
    )
    yield (
        assets.dated
        & ~assets.of(AssetClass.SECURITISATION)
        & (assets["securitisation_type"] != len(SecuritisationType)),
        "securitisation_type",
        "has an effect only where the class is securitisation",
    )
    yield assets["swap_years"] % 1 > 0, "swap_years", "is not whole"
    for column, only in (
        ("look_through", AssetClass.INVESTMENT_FUND),
        ("swap_years", AssetClass.SWAPTION),
    ):
        given = assets[column] != "" if column == "look_through" else ~np.isnan(assets[column])
        yield given & ~assets.of(only), column, f"belongs only to {_named(only)}"


def _named(asset_class: AssetClass) -> str:
    name = asset_class.name.lower()
    return f"an {name}" if name.startswith(("e", "i", "fx")) else f"a {name}"


def _values(assets: Positions) -> Iterator[Rule]:
    value = assets.market_value
    for column in ("market_value", "book_value"):
        may_owe = assets.derivatives | assets.of(AssetClass.CASH)
        yield (assets[column] < 0) & ~may_owe, column, "is below 0"
    price = value / assets["nominal"]
    yield (
        assets.of(*DEBTS) & (value >= 0) & ((price < _LOWEST_PRICE) | (price > _HIGHEST_PRICE)),
        "market_value",
        f"is not between {_LOWEST_PRICE} and {_HIGHEST_PRICE} times the nominal",
    )
    yield (
        assets.of(*OPTIONS) & (assets["side"] != len(Side)) & (assets.sign * value < 0),
        "market_value",
        "must be at least 0 for an option that is bought, and at most 0 for one that is sold",
    )


def _debts(assets: Positions) -> Iterator[Rule]:
    debt, floats = assets.of(*DEBTS), assets["rate_type"] == RateType.FLOATING
    yield debt & (assets["coupon"] < 0), "coupon", "is below 0"
    for column in ("margin", "fixing"):
        given = np.nan_to_num(assets[column]) != 0
        yield debt & given & ~floats, column, "has an effect only where rate_type is floating"
    unknown = np.isnan(assets["coupon"]) & np.isnan(assets["fixing"])
    yield (
        debt & floats & unknown & (assets["redemption"] == Redemption.ANNUITY),
        "fixing",
        "is needed to work out the repayments of a floating annuity",
    )
    has_call, chosen = ~np.isnan(assets["call_years"]), assets["priced_to"] != len(PricedTo)
    yield has_call & ~chosen, "priced_to", "must be call or maturity for a bond with a call_date"
    yield ~has_call & (assets["priced_to"] == PricedTo.CALL), "call_date", "is needed for a call"
    yield assets["call_years"] > assets["maturity_years"], "call_date", "is after the maturity"
    amortising = np.isin(assets["redemption"], (Redemption.LINEAR, Redemption.ANNUITY))
    yield has_call & amortising, "call_date", "is not covered for an amortising debt"
    yield ~debt & (assets["redemption"] != Redemption.BULLET), "redemption", "applies to debts only"


def _with_profit(assets: Positions) -> Iterator[Rule]:
    in_fund, building = assets["holder"] > 0, assets.of(AssetClass.PROPERTY)
    needs = {
        "book_value": (in_fund, "assets"),
        "income_yield": (
            in_fund & (assets.of(AssetClass.EQUITY) | building),
            "equity and property",
        ),
        "depreciation_years": (in_fund & building, "property"),
    }
    for column, (which, what) in needs.items():
        yield which & np.isnan(assets[column]), column, f"is needed for a fund's {what}"
    differs = np.abs(assets["book_value"] - assets.market_value) > 0
    cash = assets.of(AssetClass.CASH)
    yield cash & in_fund & differs, "book_value", "must equal the market value of cash"
    yield building & (assets["depreciation_years"] % 1 > 0), "depreciation_years", "is not whole"


def _capital(assets: Positions) -> Iterator[Rule]:
    dated, supplied = assets.dated, assets.supplied
    exempt = assets["issuer_kind"] == credit.EEA_GOVERNMENT
    overdraft = assets.of(AssetClass.CASH) & (assets.market_value < 0)
    named = ~exempt & ~overdraft & ~assets.of(*_NAMELESS)
    why = "is needed for the capital of this class"
    yield named & (assets["issuer"] == ""), "issuer", why
    yield (
        named & (assets["credit_quality"] == len(credit.QUALITIES)),
        "credit_quality",
        f"{why}; it may be 'unrated'",
    )
    yield dated & (assets["issuer_kind"] == len(credit.ISSUER_KINDS)), "issuer_kind", why
    yield exempt & ~dated & ~supplied, "issuer_kind", "applies to debts and external assets only"
    moves = supplied & (np.abs(assets["value_equity"] - assets.market_value) > 0)
    untyped = assets["equity_type"] == len(credit.EQUITY_TYPES)
    on_equity = assets.of(AssetClass.EQUITY, AssetClass.EQUITY_OPTION)
    yield (on_equity | moves) & untyped, "equity_type", why
    by_ratio = (assets["issuer_kind"] == credit.INSURER) & ~np.isnan(credit.solvency_ratios(assets))
    yield (
        ~np.isnan(assets["solvency_ratio"]) & ~by_ratio,
        "solvency_ratio",
        "has an effect only where issuer_kind is insurer and credit_quality is unrated",
    )
    yield (
        assets.of(AssetClass.MORTGAGE)
        & (np.isnan(assets["property_value"]) == np.isnan(assets["collateral"])),
        "property_value",
        "a mortgage needs either this, or the home's risk-adjusted value as collateral",
    )
    for stress in SUPPLIED_STRESSES:
        given = ~np.isnan(assets[f"value_{stress}"])
        needed = supplied & ((assets["currency"] != "") | (not stress.startswith("currency")))
        yield (
            needed & ~given,
            f"value_{stress}",
            "is missing: Lidstone does not value the classes derivative and external, so each "
            "stress needs a value, even an unchanged one",
        )
        yield given & ~needed, f"value_{stress}", "would have no effect on this position"


def _netting(assets: Positions) -> Iterator[Rule]:
    rows, firsts = np.flatnonzero(assets["netting_set"] != ""), dict[tuple[str, ...], int]()
    first = np.arange(len(assets))
    for row in rows:
        key = tuple(credit.single_name(assets[name][row]) for name in ("issuer", "netting_set"))
        first[row] = firsts.setdefault(key, int(row))
    for column in ("margining", "collateral_factor"):
        terms = np.nan_to_num(assets[column], nan=-1)
        yield terms != terms[first], column, "differs from that of its netting set's first row"
