"""The closes between two others by the source of the change, each with its cash from the ledger."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..assets.trading import with_cash
from ..core.arrays import Bools, Floats
from ..core.faults import SettingError
from ..inputs.changed_close import checked
from ..inputs.period import Exits, Item, Ledger, places_in
from ..products.ageing import boundary_of, joined
from ..products.capabilities import HoldsLinkedAssets, TakesSuppliedFdb
from ..results.results import AgainstExpected
from ..valuation.aged_units import with_rows
from ..valuation.capital_settings import CapitalSettings
from ..valuation.close import Close
from ..valuation.portfolio import Portfolio
from .expected_period import DEATHS, LAPSES, Causes, ExpectedPeriod

_OPENING_OF_FUND = ("surplus_fund", "declared_rate")
_RETURNS = (Item.INVESTMENT_INCOME, Item.INVESTMENT_GAINS)
_OWNERS = (Item.DIVIDENDS, Item.CAPITAL)
_AFTER_MARKETS = (Item.TAX, *_OWNERS, Item.DEBT_INTEREST, Item.OTHER)


class SourcesOfChange:
    """Each step builds on those before it, and returns the close that it reaches.

    Up to the market movements, that is the expected close with other policies, and with the `cash`
    by which the period has differed so far. From then on it is the closing one, less the cash
    `to_come` in later steps.
    """

    def __init__(
        self, opening: Close, closing: Close, months: int, ledger: Ledger, exits: Exits | None
    ) -> None:
        self.opening, self.closing, self.ledger, self.exits = opening, closing, ledger, exits
        self.unwound = ExpectedPeriod(opening, months)
        renewed = list(self._renewed())
        self.period = ExpectedPeriod(opening, months, renewed) if renewed else self.unwound
        self.expected = self.period.closing
        self.settings, self.portfolios = self.expected.settings, dict(self.expected.portfolios)
        self.cash, self.claims_booked = 0.0, 0.0
        self.to_come = self.unrecorded + self._received(*_AFTER_MARKETS)
        self.lives: list[AgainstExpected] = []
        self.real = dict(self._on_the_opening_basis())

    def steps(self) -> Iterator[tuple[str, Close]]:
        yield "Expected unwinding and release", checked(self.unwound.closing)
        yield "New business", self._new_business()
        if self.exits:
            yield "Experience: deaths", self._exits("deaths", DEATHS)
            yield "Experience: lapses", self._exits("lapses", DEATHS, LAPSES)
        yield (
            "Experience: expenses",
            self._in_force(self._variance(Item.EXPENSES, Item.COMMISSIONS)),
        )
        yield "Experience: other", self._other_experience()
        yield "Assumption changes", self._assumptions()
        yield "Market movements", self._markets()
        yield "Tax", self._tax()
        yield "Capital flows", self._settled(("tax", "own_funds"), *_OWNERS, Item.DEBT_INTEREST)
        yield "Other balance-sheet items", self._other_items()

    @property
    def unrecorded(self) -> float:
        """The rise in the assets that the ledger lacks. Without its gains, those are the rest."""
        if Item.INVESTMENT_GAINS not in self.ledger or not self._has_assets:
            return 0.0
        return invested(self.closing) - invested(self.opening) - self._received(*Item)

    @property
    def _has_assets(self) -> bool:
        return self.opening.assets is not None and self.closing.assets is not None

    @property
    def not_followed(self) -> list[str]:
        """The portfolios of both closes whose closing rows have no value on the opening basis."""
        both = self.expected.portfolios.keys() & self.closing.portfolios.keys()
        return sorted(both - {*self.real, *self.period.held})

    def cash_flows(self) -> Iterator[AgainstExpected]:
        """Yield each item of the ledger beside the expected one. Both returns make one item."""
        expected, others = self.period.ledger, [item for item in Item if item not in _RETURNS]
        for item in others:
            if self.ledger.get(item) or expected.get(item):
                yield AgainstExpected(
                    name=item.value,
                    actual=self._received(item),
                    expected=item.sign * expected.get(item, 0.0),
                )
        if self._has_assets:
            before = invested(self.opening)
            foreseen = sum(item.sign * amount for item, amount in expected.items())
            yield AgainstExpected(
                name="investment_return",
                actual=invested(self.closing) - before - self._received(*others) - self.unrecorded,
                expected=invested(self.expected) - before - foreseen,
            )

    def _received(self, *items: Item) -> float:
        return sum(item.sign * self.ledger.get(item, 0.0) for item in items)

    def _variance(self, *items: Item) -> float:
        return self._received(*items) - sum(i.sign * self.period.ledger[i] for i in items)

    def _renewed(self) -> Iterator[str]:
        """Yield the portfolios whose contract boundary lies as far ahead as it did before."""
        for name, expected in self.unwound.closing.portfolios.items():
            if name not in self.unwound.held and (later := self.closing.portfolios.get(name)):
                before, now, after = (
                    boundary_of(each.product)
                    for each in (self.opening.portfolios[name], expected, later)
                )
                if before == after != now:
                    yield name

    def _on_the_opening_basis(self) -> Iterator[tuple[str, Portfolio]]:
        """Yield each portfolio that goes on, with its closing rows under the expected product."""
        for name, later in self.closing.portfolios.items():
            own = self.expected.portfolios.get(name)
            if own and name not in self.period.held and type(own.product) is type(later.product):
                try:
                    yield name, later.with_product(own.product)
                except SettingError:  # such as a new tariff; `not_followed` tells the reader
                    continue

    def is_new(self, portfolio: Portfolio) -> Bools:
        known = (c.portfolios.get(portfolio.name) for c in (self.opening, self.expected))
        ids, found = portfolio.policies.ids, np.ones(len(portfolio.policies), dtype=bool)
        for each in filter(None, known):
            found &= places_in(ids, each.policies.ids) < 0
        return found

    def _new_business(self) -> Close:
        """Renewals beyond the opening contract boundaries are new business too."""
        reinsurers = (self.closing.settings.reinsurer or {}) | (self.settings.reinsurer or {})
        self.settings = self.settings.model_copy(update={"reinsurer": reinsurers or None})
        return self._in_force(self._received(Item.NEW_PREMIUMS, Item.NEW_EXPENSES))

    def _in_force(self, cash: float) -> Close:
        """Return the close of the opening policies as they stand so far, and of the new ones."""
        portfolios = dict(self.portfolios)
        for name, later in self.closing.portfolios.items():
            real = self.real.get(name, later)
            if not (is_new := self.is_new(real)).any():
                continue
            rows, own = real.policies.take(is_new), portfolios.get(name)
            if own and name in self.real:
                rows = replace(rows, rows=rows.rows + own.policies.rows.max() + 1)
                portfolios[name] = with_rows(own, own.product, joined([own.policies, rows]))
            else:
                apart = replace(
                    with_rows(real, real.product, rows), name=f"{name}, new" if own else name
                )
                portfolios[apart.name] = _with_supplied_of(apart, None) if own else apart
        return self._reached(portfolios, cash)

    def _reached(self, portfolios: Mapping[str, Portfolio], cash: float = 0.0) -> Close:
        """The shareholders buy the units that policies need, and sell those that they free."""
        self.cash += cash
        close = replace(self.expected, settings=self.settings, portfolios=portfolios)
        return _with_cash(close, self.cash + _linked(self.expected) - _linked(close))

    def _exits(self, title: str, *groups: Causes) -> Close:
        assert self.exits
        found = self.period.with_exits(self.exits, *groups).values()
        self.portfolios |= {each.portfolio.name: each.portfolio for each in found}
        actual, expected = sum(e.actual for e in found), sum(e.expected for e in found)
        self.lives.append(AgainstExpected(name=title, actual=actual, expected=expected))
        cost = sum(each.claims - each.ceded for each in found)
        self.claims_booked += cost
        return self._in_force(-cost)

    def _other_experience(self) -> Close:
        """The real rows take the place of the expected, and the rest of their cash comes in."""
        rest = self._variance(Item.PREMIUMS, Item.CLAIMS, Item.REINSURANCE) + self.claims_booked
        return self._reached(self._before_markets({**self.closing.portfolios, **self.real}), rest)

    def _assumptions(self) -> Close:
        given, funds = self.closing.settings, self.expected.settings.fund or {}
        changes: dict[str, Any] = {
            key: getattr(given, key) for key in ("overhead", "reinsurer", "excess_of_loss")
        }
        changes["fund"] = given.fund and {
            name: each.model_copy(
                update={key: getattr(funds.get(name, each), key) for key in _OPENING_OF_FUND}
            )
            for name, each in given.fund.items()
        }
        self.settings = self.settings.model_copy(update=changes)
        return self._reached(self._before_markets(self.closing.portfolios))

    def _before_markets(self, portfolios: Mapping[str, Portfolio]) -> dict[str, Portfolio]:
        return {
            name: _at_prices_of(each, self.expected.portfolios.get(name))
            for name, each in self._with_expected_fdb(portfolios).items()
        }

    def _with_expected_fdb(self, portfolios: Mapping[str, Portfolio]) -> dict[str, Portfolio]:
        expected = self.expected.portfolios
        return {
            name: _with_supplied_of(each, expected[name]) if name in expected else each
            for name, each in portfolios.items()
        }

    def _markets(self) -> Close:
        self.settings = self.settings.model_copy(update={"fund": self.closing.settings.fund})
        self.portfolios = self._with_expected_fdb(self.closing.portfolios)
        return self._settled(("symmetric_adjustment",))

    def _tax(self) -> Close:
        """The owners' flows are not taxed, so their part of the tax accounts comes with them."""
        own, given = self.settings.capital, self.closing.settings.capital
        if own and given:
            raised = self._received(*_OWNERS) - (_debt(given) - _debt(own))
            tax = given.tax.model_copy(update={"net_assets": given.tax.net_assets - raised})
            capital = own.model_copy(update={"tax": tax})
            self.settings = self.settings.model_copy(update={"capital": capital})
        return self._settled((), Item.TAX)

    def _other_items(self) -> Close:
        self.settings, self.portfolios = self.closing.settings, dict(self.closing.portfolios)
        return self._settled((), Item.OTHER)

    def _settled(self, keys: tuple[str, ...], *items: Item) -> Close:
        """Return the close with these keys of [capital], and with the cash of these items."""
        own, given = self.settings.capital, self.closing.settings.capital
        if own and given:
            given = own.model_copy(update={key: getattr(given, key) for key in keys})
        self.settings = self.settings.model_copy(update={"capital": given})
        self.to_come -= self._received(*items)
        close = replace(self.closing, settings=self.settings, portfolios=self.portfolios)
        return _with_cash(close, -self.to_come)


def invested(close: Close) -> float:
    """Return the value of the assets that the ledger accounts for, unit-linked ones included."""
    held = close.assets
    return _linked(close) + (float(held.market_value[held.from_file].sum()) if held else 0.0)


def _linked(close: Close) -> float:
    return float(sum(each.market_value.sum() for each in close.linked_assets.values()))


def _with_cash(close: Close, amount: float) -> Close:
    return checked(replace(close, assets=close.assets and with_cash(close.assets, amount)))


def _debt(capital: CapitalSettings) -> float:
    items = capital.own_funds
    return items.subordinated_tier_1 + items.subordinated_tier_2 + items.subordinated_tier_3


def _with_supplied_of(portfolio: Portfolio, other: Portfolio | None) -> Portfolio:
    """Return the portfolio with the other's amount of supplied FDB, or with 0 for no other."""

    def supplied(each: Portfolio) -> float | None:
        if not isinstance(each.product, TakesSuppliedFdb):
            return None
        shares = each.product.supplied_discretionary(each.policies)
        return None if shares is None else float(shares.sum())

    product, amount = portfolio.product, supplied(other) if other else 0.0
    if amount is None or supplied(portfolio) in (None, amount):
        return portfolio
    assert isinstance(product, TakesSuppliedFdb)
    return replace(portfolio, product=product.with_supplied_discretionary(amount))


def _at_prices_of(real: Portfolio, expected: Portfolio | None) -> Portfolio:
    """Return the portfolio without the market's effect on the units of the policies that stay.

    No file has unit prices. So each fund's is the median by which those policies' units differ from
    the expected, which one policy's extra premium or withdrawal does not move.
    """
    product, rows = real.product, real.policies
    if not (isinstance(product, HoldsLinkedAssets) and expected):
        return real
    if type(expected.product) is not type(product):
        return real

    def per_life(each: Portfolio) -> list[Floats]:
        single = each.policies.with_columns(count=np.ones(len(each.policies)))
        return list(each.product.book_amounts(single).values())

    place = places_in(rows.ids, expected.policies.ids)
    stays, factors = place >= 0, []
    for held, foreseen in zip(per_life(real), per_life(expected), strict=True):
        weights = held * rows["count"] * (stays & (foreseen[place] > 0))
        if (own := weights > 0).any():
            ratios = foreseen[place[own]] / held[own]
            factors.append(np.quantile(ratios, 0.5, weights=weights[own], method="inverted_cdf"))
        else:
            factors.append(1.0)
    moved = product.grown(rows.take(stays), factors)
    return with_rows(real, product, joined([moved, rows.take(~stays)]))
