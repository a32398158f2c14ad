"""The stresses of the market module (Art. 165 to 188). Their sizes are data, in rules.toml."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import Self

import numpy as np

from ..market.interest_shocks import Direction, shocked_curve
from ..market.market import Market, MarketShift
from ..rules.rules import Rules
from .concentration import concentration
from .positions import AssetClass, Positions

EQUITY_GROUPS = {
    "type_1": ("type_1", "strategic_type_1", "long_term_type_1"),
    "type_2": ("type_2", "strategic_type_2", "long_term_type_2"),
    "infrastructure": ("infrastructure",),
    "infrastructure_corporate": ("infrastructure_corporate",),
}


@dataclass(frozen=True, eq=False)
class MarketExposure:
    """What the market stresses of one company depend on. `linked` are the unit-linked assets."""

    market: Market
    rules: Rules
    assets: Positions
    linked: Sequence[Positions]
    currency: str
    symmetric_adjustment: float


Shifts = dict[str, MarketShift]
"""A risk's shifts by part, such as an equity group or a currency. One without parts has ""."""


def capped_adjustment(published: float, rules: Rules) -> float:
    """Return the symmetric adjustment within its corridor (Art. 172)."""
    limit = rules.value("market", "symmetric_adjustment")
    return float(np.clip(published, -limit, limit))


def _interest(direction: Direction, held: MarketExposure) -> Shifts:
    """Each currency's curve takes its own shock (Art. 165)."""
    shifts = {"": MarketShift(curve=shocked_curve(held.market.risk_free, direction, held.rules))}
    for code, risk_free in held.market.foreign.items():
        shocked = shocked_curve(risk_free, direction, held.rules)
        shifts[code] = MarketShift(foreign_curves={code: shocked})
    return shifts


def _equity(held: MarketExposure) -> Shifts:
    adjustment = capped_adjustment(held.symmetric_adjustment, held.rules)
    falls = {
        kind: fall + share * adjustment
        for kind, (fall, share) in held.rules.value("market", "equity").items()
    }
    return {
        group: MarketShift(equity={kind: falls[kind] for kind in kinds})
        for group, kinds in EQUITY_GROUPS.items()
    }


def _property(held: MarketExposure) -> Shifts:
    return {"": MarketShift(property=held.rules.value("market", "property"))}


def _spread(held: MarketExposure) -> Shifts:
    """Bonds and securitisations are two scenarios, whose charges add up (Art. 175)."""
    scope = {"defaulted_apart": bool(held.rules.value("default", "defaulted_loans"))}
    shifts = {"": MarketShift(spread=held.rules.value("market", "spread") | scope)}
    if any(each.of(AssetClass.SECURITISATION).any() for each in (held.assets, *held.linked)):
        tables = held.rules.value("market", "securitisation")
        shifts["securitisation"] = MarketShift(securitisation=tables)
    return shifts


def _concentration(held: MarketExposure) -> Shifts:
    by_name = concentration(held.assets, held.rules).losses
    return {name: MarketShift(losses=losses) for name, losses in by_name.items()}


def _currency(sign: int, held: MarketExposure) -> Shifts:
    shocks, shifts = held.rules.value("market", "currency"), {}
    codes = {str(code) for each in (held.assets, *held.linked) for code in set(each["currency"])}
    for code in sorted(codes - {""}):
        size = shocks["pegged"].get(" ".join(sorted((code, held.currency))), shocks["shock"])
        shifts[code] = MarketShift(currencies={code: sign * size})
    return shifts


class MarketRisk(Enum):
    """The value is its key in results.json. `may_be_supplied` gives it an asset column."""

    _value_: str
    shifts: Callable[[MarketExposure], Shifts]
    may_be_supplied: bool

    def __new__(
        cls, key: str, shifts: Callable[[MarketExposure], Shifts], may_be_supplied: bool = True
    ) -> Self:
        risk = object.__new__(cls)
        risk._value_, risk.shifts, risk.may_be_supplied = key, shifts, may_be_supplied
        return risk

    INTEREST_UP = "interest_up", partial(_interest, Direction.UP)
    INTEREST_DOWN = "interest_down", partial(_interest, Direction.DOWN)
    EQUITY = "equity", _equity
    PROPERTY = "property", _property
    SPREAD = "spread", _spread
    CONCENTRATION = "concentration", _concentration, False
    CURRENCY_UP = "currency_up", partial(_currency, 1)
    CURRENCY_DOWN = "currency_down", partial(_currency, -1)
