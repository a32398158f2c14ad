"""A close after an instant move of its market and basis, and what cannot follow that move."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

from ..assets.market_risks import capped_adjustment
from ..assets.positions import Positions
from ..assets.repricing import Repricing
from ..market.curves.moves import moved_curve
from ..products.capabilities import HoldsLinkedAssets
from ..products.catalogue import can_be_scaled
from ..products.external import External
from ..products.protocol import LineOfBusiness, Product
from ..products.scaling import Assumption, scaled
from ..products.sources import Sources
from ..rules.rules import Rules
from .close import AnyClose, Close
from .company_settings import CompanySettings
from .portfolio import Portfolio
from .what_if_settings import Move

# The stresses in which externally modelled business shows that each move would change it.
_SHOWN_BY = {
    "curve": ("interest_up", "interest_down"),
    "spreads": ("spread",),
    "equity": ("equity_type_1", "equity_type_2"),
    "property": ("property",),
    "lapses": ("lapse_up", "lapse_down"),
    "expenses": ("expense",),
    "mortality": ("mortality", "longevity"),
}


def moved(close: AnyClose, move: Move) -> AnyClose:
    """Return the close after the move. What the move does not reach keeps its digest.

    Raises a SettingError, with a key of the move, if the curve cannot make it.
    """
    before = close.market
    after = before.on(moved_curve(before.risk_free, move.rates, move.ufr, move.va))
    if move.rates and before.foreign:
        foreign = {code: moved_curve(each, move.rates) for code, each in before.foreign.items()}
        after = replace(after, foreign=foreign)
    repricing = Repricing(before, after, move.spreads, move.equity, move.property)
    return replace(
        close,
        settings=_settings(close.settings, move, close.rules),
        market=after,
        portfolios={n: _portfolio(each, move, repricing) for n, each in close.portfolios.items()},
        assets=close.assets and repricing.repriced(close.assets),
    )


def cannot_follow(before: Close, after: Close, move: Move) -> Iterator[str]:
    """Yield what would change between the two closes, but stays as it was supplied."""
    repricing = Repricing(before.market, after.market, move.spreads, move.equity, move.property)
    kinds = move.sizes().keys() & _SHOWN_BY.keys()
    if before.market.curve.digest != after.market.curve.digest:
        kinds.add("curve")
    resized = set(_resized_stresses(before, after))
    for name, portfolio in after.portfolios.items():
        if _stays(portfolio, kinds, resized, repricing):
            yield f"portfolio {name}"
    if held := after.assets:
        staying = repricing.cannot_follow(held, resized)
        yield from (f"asset {each}" for each in held["asset_id"][staying])
    if kinds and after.settings.capital:
        supplied = after.settings.capital.supplied
        yield from (f"capital.supplied.{key}" for key, amount in supplied if amount)


def _resized_stresses(before: Close, after: Close) -> Iterator[str]:
    """Yield the kinds of move whose stresses change in size, which a supplied value cannot."""

    def adjustment(close: Close) -> float | None:
        capital = close.settings.capital
        return capped_adjustment(capital.symmetric_adjustment, close.rules) if capital else None

    if adjustment(before) != adjustment(after):
        yield "equity"
    if before.rules.value("market", "interest") != after.rules.value("market", "interest"):
        yield "curve"


def _stays(portfolio: Portfolio, kinds: set[str], resized: set[str], repricing: Repricing) -> bool:
    product = portfolio.product
    if isinstance(product, External):
        shown = (name for kind in kinds | resized for name in _SHOWN_BY[kind])
        return any(name in product.supplied_stresses for name in shown)
    of_basis = kinds & set(get_args(Assumption))
    if of_basis and not can_be_scaled(product):
        return True
    if linked := portfolio.linked_assets:
        return bool(repricing.cannot_follow(linked, resized).any())
    return product.line_of_business is LineOfBusiness.UNIT_LINKED and bool(kinds - of_basis)


def _portfolio(portfolio: Portfolio, move: Move, repricing: Repricing) -> Portfolio:
    product, rows = portfolio.product, portfolio.population
    if isinstance(product, HoldsLinkedAssets):
        rows = product.at_prices(rows, repricing.values)
        product = _with_repriced_holdings(product, repricing)
    for assumption in get_args(Assumption) if can_be_scaled(product) else ():
        if change := getattr(move, assumption):
            product = scaled(product, assumption, 1 + change)
    if product is portfolio.product and rows is portfolio.population:
        return portfolio
    return replace(portfolio, product=product, population=rows)


def _with_repriced_holdings(product: Product[Any], repricing: Repricing) -> Product[Any]:
    """Return the product with new market values in each file of holdings that it names."""
    if not any(isinstance(table, Positions) for _, table in product.tables):
        return product

    def repriced(held: Positions) -> Positions:
        """A fund that has lost everything has no mix of its own, so it keeps today's."""
        after = repricing.repriced(held)
        return after if after.market_value.sum() > 0 else held

    tables = [
        (name, repriced(table) if isinstance(table, Positions) else table)
        for name, table in product.tables
    ]
    return type(product)(product.settings, Sources.among(tables, product.valuation_date))


def _settings(settings: CompanySettings, move: Move, rules: Rules) -> CompanySettings:
    changes: dict[str, object] = {}
    if (capital := settings.capital) and move.symmetric_adjustment is not None:
        adjustment = move.symmetric_adjustment
        if isinstance(adjustment, str):
            adjustment = _adjustment_after(capital.symmetric_adjustment, move.equity, rules)
        changes["capital"] = capital.model_copy(update={"symmetric_adjustment": adjustment})
    factor = 1 + move.expenses
    if move.expenses and (overhead := settings.overhead):
        changes["overhead"] = overhead.model_copy(
            update={"annual_cost": factor * overhead.annual_cost}
        )
    if move.expenses and settings.fund:
        changes["fund"] = {
            name: fund.model_copy(update={"investment_expenses": factor * fund.investment_expenses})
            for name, fund in settings.fund.items()
        }
    return settings.model_copy(update=changes)


def _adjustment_after(today: float, equity: float, rules: Rules) -> float:
    """Return the symmetric adjustment once the index has moved, and its mean has not (Art. 172)."""
    formula = rules.value("market", "symmetric_adjustment_formula")
    limit = rules.value("market", "symmetric_adjustment")
    index_over_mean = 1 + formula["trend"] + today / formula["share"]
    return float(min(max(today + formula["share"] * index_over_mean * equity, -limit), limit))
