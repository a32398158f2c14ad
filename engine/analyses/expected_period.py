"""A period as the opening close expects it, and the same with the exits that really came."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..basis.shift import Option
from ..core.arrays import Floats, Ints
from ..inputs.period import Exits, Item, Ledger
from ..products.ageing import can_be_aged, with_changes
from ..products.decrements import Cause, HasDecrements, expected_exits
from ..products.fund_members import FundMember
from ..products.protocol import Component, Economy
from ..valuation.aged_units import FundOutlook, with_rows
from ..valuation.ceded import is_by_policy, uniform_shares
from ..valuation.close import Close
from ..valuation.fund_unit import FundUnit
from ..valuation.policy_table import ceded_shares
from ..valuation.portfolio import Portfolio
from ..valuation.valuer import Valuer
from .roll_forward import rolled_forward

Causes = tuple[Cause, ...]
DEATHS: Causes = (Cause.DEATH,)
LAPSES: Causes = (Cause.LAPSE, Cause.TRANSFER)
_SLACK_LIVES = 1e-9


@dataclass(frozen=True, eq=False)
class WithExits:
    """A portfolio after some causes' actual exits. `actual` and `expected` are lives.

    `claims` is what they cost beyond the expected, and `ceded` the reinsurers' part of that.
    """

    portfolio: Portfolio
    claims: float
    ceded: float
    actual: float
    expected: float


class ExpectedPeriod:
    """`closing` is the opening close after so many months, if all its assumptions come true.

    The contract boundaries of the portfolios `renewed` move on with the date. Those whose product
    cannot be aged are `held` as they are.
    """

    def __init__(self, opening: Close, months: int, renewed: Collection[str] = ()) -> None:
        self.opening, self.months = opening, months
        self.held = [
            name
            for name, each in opening.portfolios.items()
            if not (can_be_aged(each.product, months) or isinstance(each.product, FundMember))
        ]
        ageing = {n: each for n, each in opening.portfolios.items() if n not in self.held}
        for name in renewed:
            boundary = float(ageing[name].product.settings.contract_boundary)
            ageing[name] = _with_boundary(ageing[name], boundary + months / 12)
        self.rolled = rolled_forward(replace(opening, portfolios=ageing), months)
        later = self.rolled.close.portfolios
        portfolios = {
            name: _with_boundary(later[name], each.product.settings.contract_boundary)
            if name in renewed
            else later.get(name, each)
            for name, each in opening.portfolios.items()
            if name in later or name in self.held
        }
        self.closing = replace(self.rolled.close, portfolios=portfolios)

    @cached_property
    def ledger(self) -> Ledger:
        """The expected cash flows. A claim counts when it arises, and an adjustment is one."""
        flows, settings = self.rolled.flows, self.opening.settings
        found = {Item(c.value): sum(e.amounts[c] for e in flows.values()) for c in Component}
        for name, each in flows.items():
            found[Item.CLAIMS] += each.outstanding + settings.adjusted("best_estimate", name)
        found[Item.EXPENSES] += self.rolled.overhead_paid
        return found | {Item.REINSURANCE: sum(map(self._ceded, flows))}

    def _ceded(self, name: str) -> float:
        """Return what the reinsurers pay, less their premiums, without the period's interest."""
        flows = self.rolled.flows[name]
        if is_by_policy(treaties := self.opening.portfolios[name].product.settings.treaties):
            return flows.ceded * float(self.opening.market.curve.discount(self.months / 24))
        outgo = sum(each.sign * amount for each, amount in flows.amounts.items())
        return sum(uniform_shares(treaties)) * (outgo + flows.outstanding)

    def with_exits(self, exits: Exits, *groups: Causes) -> dict[str, WithExits]:
        """Return each portfolio that has decrements, with these groups' actual exits in place of
        the expected. The claims and the lives are those of the last group."""
        within = exits.between(*(c.settings.valuation_date for c in (self.opening, self.closing)))
        found = {}
        for name, later in self.closing.portfolios.items():
            before = self.opening.portfolios[name]
            product, rows = before.product, before.policies
            if name in self.held or not isinstance(product, HasDecrements):
                continue
            assert isinstance(later.product, HasDecrements)
            aged, lives = later.policies, product.at_risk(rows).lives
            origin, at_risk = _origins(rows.rows, aged.rows), later.product.at_risk(aged).lives
            left = staying = np.bincount(origin, at_risk, len(rows))
            assumed = self.expected_exits(name)
            used, place, count = exits.matched(within & (exits.portfolio == name), rows.ids, lives)
            for causes in groups:
                actual = np.bincount(place, count * np.isin(exits.cause[used], causes), len(rows))
                expected = sum((assumed.get(cause, 0.0) for cause in causes), np.zeros(len(rows)))
                lives = lives - actual
                left = np.maximum(left + expected - actual, 0) * (lives > _SLACK_LIVES)
            totals = [
                np.bincount(origin, each * (at_risk > 0), len(rows))
                for each in self._benefits[name][causes]
            ]
            paid, ceded, kept = np.array([*totals, left]) / np.where(staying > 0, staying, np.inf)
            counts = aged["count"] * np.where(at_risk > 0, kept[origin], 1.0)
            now = aged.with_columns(count=counts)
            found[name] = WithExits(
                with_rows(later, later.product, now.take(counts > 0) if counts.any() else now),
                float(paid @ (actual - expected)),
                float(ceded @ (actual - expected)),
                float(actual.sum()),
                float(np.sum(expected)),
            )
        return found

    def expected_exits(self, name: str) -> Mapping[Cause, Floats]:
        """Return the lives of each opening row that are expected to leave, by cause."""
        product, rows = (
            self.opening.portfolios[name].product,
            self.opening.portfolios[name].policies,
        )
        assert isinstance(product, HasDecrements)
        found = expected_exits(product, rows, self.months)
        owner = self.opening.funds[product.fund] if isinstance(product, FundMember) else product
        later = self.closing.portfolios.get(name)
        if later and getattr(owner.settings, "dynamic_lapse", None):
            # Dynamic lapses are in no table: they are the exits that the tables leave over.
            lives = product.at_risk(later.policies).lives
            staying = np.bincount(_origins(rows.rows, later.policies.rows), lives, len(rows))
            rest = product.at_risk(rows).lives - staying - sum(found.values())
            found[Cause.LAPSE] += (staying > 0) * rest
        return found

    @cached_property
    def _benefits(self) -> dict[str, dict[Causes, tuple[Floats, Floats]]]:
        """What each aged row would get on leaving at the period's end, and the reinsurers' part."""
        found, market = {}, self.closing.market
        for unit in self.rolled.close.units.values():
            in_fund = isinstance(unit, FundUnit) and FundOutlook(unit, market)
            economy = in_fund.economy if in_fund else Economy.of(market.deterministic())
            for name, each in unit.portfolios.items():
                if not isinstance(each.product, HasDecrements):
                    continue
                valuer = Valuer(each.product, each.policies, economy)
                values, treaties = valuer.value().values, each.product.settings.treaties
                dying = values.death_benefit
                leaving = values.most_onerous_discontinuance(Option.SURRENDER, Option.TRANSFER)
                shares, leaving = ceded_shares(valuer, dying, leaving), np.nan_to_num(leaving)
                on_original_terms = (
                    share
                    for share, treaty in zip(shares.values(), treaties, strict=True)
                    if treaty.risk_premium is None
                )
                found[name] = {
                    DEATHS: (dying, dying * sum(shares.values())),
                    LAPSES: (leaving, leaving * sum(on_original_terms)),
                }
        return found


def _with_boundary(portfolio: Portfolio, boundary: float | str) -> Portfolio:
    return replace(portfolio, product=with_changes(portfolio.product, contract_boundary=boundary))


def _origins(lines: Ints, of_aged_rows: Ints) -> Ints:
    """Return the place of the opening row that each aged row stems from."""
    order = np.argsort(lines)
    return np.asarray(order[np.searchsorted(lines, of_aged_rows, sorter=order)])
