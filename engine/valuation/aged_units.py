"""A portfolio and a with-profit fund as they will stand later, on the forward curve."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pyarrow.compute as pc

from ..assets.ageing import aged_positions
from ..assets.positions import AssetClass, Positions
from ..assets.trading import resized, tradable, with_new_bond
from ..core.arrays import Floats
from ..market.forward import market_after
from ..market.market import Market
from ..products.ageing import Ages, can_be_aged, product_after, with_changes
from ..products.fund_members import FundMember
from ..products.policies import Policies
from ..products.protocol import Economy, Product
from ..products.with_profit.fund.base_run import base_obligations
from ..products.with_profit.fund.layout import FundItem
from ..products.with_profit.fund.run import run_fund
from .fund_unit import FundUnit
from .portfolio import Portfolio, Receipt, default_values
from .unit import ValuationUnit


def cannot_be_aged(unit: ValuationUnit, months: int = 12) -> list[str]:
    """Return the names of the unit's portfolios whose products lack that capability."""
    return [name for name, each in unit.portfolios.items() if not can_be_aged(each.product, months)]


def with_rows(portfolio: Portfolio, product: Product[Any], rows: Policies) -> Portfolio:
    """Return the portfolio with rows that no file holds. All of them are projected."""
    if product.settings.method != "exact" or product.settings.control_totals:
        product = with_changes(product, method="exact", control_totals=None)
    totals = {
        name: float(len(rows) if name == "rows" else rows[name].sum())
        for name in portfolio.receipt.totals
    }
    by_id = rows.take(np.asarray(pc.sort_indices(rows.ids), dtype=np.int64))
    # A column that the file lacks follows the settings only until time has changed it.
    defaulted = [
        column
        for column in portfolio.receipt.defaulted
        if np.array_equal(rows[column.name], default_values(column, len(rows)), equal_nan=True)
    ]
    return Portfolio.of(portfolio.name, product, by_id, Receipt(totals, defaulted))


def projected_rows(portfolio: Portfolio) -> Policies:
    """Return the rows that are projected. Model points stem from no one line, so they get one."""
    rows = portfolio.policies
    return replace(rows, rows=np.arange(len(rows))) if portfolio.selection else rows


def aged_portfolio(portfolio: Portfolio, months: int, economy: Economy) -> Portfolio | None:
    """Return the portfolio after so many months, or None if no policy is left."""
    product = portfolio.product
    assert isinstance(product, Ages)
    rows = product.aged(projected_rows(portfolio), months, economy)
    return with_rows(portfolio, product_after(product, months), rows) if len(rows) else None


@dataclass(frozen=True, eq=False)
class FundOutlook:
    """A fund's own run on the forward curve, from which it can be opened at a later date.

    That run gives the bonuses, the surplus fund, and the assets' market value and book value in
    all. The holdings are today's that are left, and a new bond for what they have paid out.
    """

    unit: FundUnit
    market: Market

    @cached_property
    def economy(self) -> Economy:
        return self.unit.economy(self.market.deterministic())

    @cached_property
    def record(self) -> Floats:
        """The fund's books and flows, by [FundItem, year]."""
        fund = self.unit.fund
        record = run_fund(fund, base_obligations(fund), self.economy, keep_record=True).record
        assert record is not None
        return record[..., 0]

    def level(self, item: FundItem, years: float) -> float:
        return float(np.interp(years, np.arange(self.record.shape[1]), self.record[item]))

    def market_value(self, years: float, provisions: float) -> float:
        """Return the assets' value then, for the provisions of the policies in force.

        The run's books also hold those who have left since their anniversary. They are paid first.
        """
        booked = sum(
            self.level(i, years) for i in (FundItem.GUARANTEED_STOCK, FundItem.NEW_BONUSES)
        )
        return self.level(FundItem.MARKET_VALUE, years) - (booked - provisions)

    def paid_to_policies(self, years: float, provisions: float) -> float:
        """Return the net outgo until then, with interest: all that leaves but profit and tax."""
        discount = self.market.curve.discount
        times = np.minimum(np.arange(self.record.shape[1]), years)
        others = (self.record[FundItem.SHAREHOLDERS] + self.record[FundItem.TAX])[1:]
        kept = self.record[FundItem.MARKET_VALUE, 0] - (others * np.diff(times)) @ discount(
            times[1:]
        )
        return float(kept / discount(years)) - self.market_value(years, provisions)

    def members_after(self, months: int) -> dict[str, Portfolio]:
        return {
            name: later
            for name, each in self.unit.members.items()
            if (later := aged_portfolio(each, months, self.economy))
        }

    def after(self, months: int, excess_return: float = 0.0) -> FundUnit | None:
        """Return the fund then, or None without policies. `excess_return` is an amount by which
        its assets have beaten the forward curve."""
        if not (members := self.members_after(months)):
            return None
        years, fund = months / 12, self.unit.fund
        settings = fund.settings.model_copy(
            update={
                "surplus_fund": max(self.level(FundItem.SURPLUS_FUND, years), 0.0),
                "declared_rate": self.level(FundItem.RATE, months // 12),
            }
        )
        provisions = sum(
            float(cast(FundMember[Any], each.product).provisions(each.policies).sum())
            for each in members.values()
        )
        value = self.market_value(years, provisions) + excess_return
        held, owed = self._holdings(months, value), provisions + settings.surplus_fund
        return FundUnit.opened(self.unit.name, settings, members, _booked_at(held, owed))

    def _holdings(self, months: int, value: float) -> Positions:
        """Return the holdings, bought or sold in proportion until they have this market value."""
        fund, later = self.unit.fund, market_after(self.market, months / 12)
        aged = aged_positions(fund.positions, self.market, later, months / 12)
        held, free = aged.positions, tradable(aged.positions)
        received, value = max(aged.received, 0.0), value - held.market_value[~free].sum()
        factor = max(value, 0.0) / ((held.market_value[free].sum() + received) or 1.0)
        held = resized(held, np.where(free, factor, 1.0))
        rest = value - held.market_value[tradable(held)].sum()
        name = f"{self.unit.label}: bond bought after {months} months, of {len(fund.positions)}"
        holder, years = int(fund.positions["holder"][0]), fund.settings.bond_years
        return with_new_bond(held, rest, years, later.risk_free.basic, holder, name)


def _booked_at(held: Positions, book_value: float) -> Positions:
    """Return the positions with this book value in all. Cash is booked at what it is."""
    cash = held.of(AssetClass.CASH)
    others = held["book_value"][~cash].sum()
    factor = max(book_value - held.market_value[cash].sum(), 0.0) / (others or 1.0)
    return held.with_columns(
        book_value=np.where(cash, held.market_value, factor * held["book_value"])
    )
