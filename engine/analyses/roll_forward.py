"""The close as it will stand later, if its own assumptions and forward rates come true."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from ..assets.ageing import aged_positions
from ..assets.positions import Positions
from ..assets.reinvestment import Reinvestment, after_cash_flow
from ..basis.overhead import company_lives, monthly_overhead
from ..core.arrays import Floats
from ..core.faults import Fault, InputError, SettingError
from ..inputs.changed_close import checked
from ..inputs.files import CLOSE_FILE
from ..market.forward import market_after
from ..market.market import Market
from ..products.ageing import boundary_of, months_later, with_boundary
from ..products.capabilities import TakesSuppliedFdb
from ..products.protocol import Component, Economy, LineOfBusiness, Outcome
from ..valuation.aged_units import FundOutlook, aged_portfolio, cannot_be_aged
from ..valuation.ceded import ceded_by, is_by_policy, uniform_shares
from ..valuation.close import AnyClose, Close
from ..valuation.company_settings import CompanySettings
from ..valuation.fund_unit import FundUnit
from ..valuation.portfolio import Portfolio
from ..valuation.portfolio_unit import PortfolioUnit
from ..valuation.portfolio_valuation import cash_flow_table
from ..valuation.stress import life_stresses
from ..valuation.valuer import Valuation, Valuer


@dataclass(frozen=True, eq=False)
class ExpectedFlows:
    """What a portfolio is expected to pay in the period, gross of reinsurance and before overhead.

    `amounts` are the projection's, and premiums count as positive too. `outgo` is the net outgo
    with interest up to the period's end. It includes `outstanding`: claims of the
    period that the projection pays later, such as at the next anniversary, and supplied FDB.
    `ceded` is the reinsurers' part of `outgo`.
    """

    amounts: Mapping[Component, float]
    outgo: float
    outstanding: float = 0.0
    ceded: float = 0.0


@dataclass(frozen=True, eq=False)
class RolledForward(Generic[AnyClose]):
    """The later close, and the period's flows.

    `overhead` has its interest up to the end, and `overhead_paid` has none.
    """

    close: AnyClose
    flows: Mapping[str, ExpectedFlows]
    overhead: float
    overhead_paid: float


@dataclass(frozen=True)
class Conduct:
    """What a roll forward needs beyond the close. The default follows the close's own projection.

    With `renewals`, premiums go on past a contract boundary, which then moves on. `spreads_earned`
    is the share of credit spreads that defaults do not take. `paid_out` leaves the shareholders'
    assets at the period's end.
    """

    renewals: bool = False
    spreads_earned: float = 0.0
    paid_out: float = 0.0
    reinvestment: Reinvestment = Reinvestment()  # noqa: RUF009  (it is frozen)


def refuse_what_cannot_age(close: Close, months: int = 12) -> None:
    """Raise an InputError that names each portfolio whose product cannot be aged."""
    cause = (
        "cannot be rolled forward: the product '{}' does not say how its policies age. "
        "Leave the portfolio out, or give a yearly product of your own the method older"
    )
    faults = [
        Fault(
            CLOSE_FILE,
            cause.format(close.portfolios[name].product.settings.product),
            key=f"portfolio.{name}",
        )
        for unit in close.units.values()
        for name in cannot_be_aged(unit, months)
    ]
    if faults:
        raise InputError(*faults)


def rolled_forward(
    close: AnyClose, months: int = 12, conduct: Conduct | None = None
) -> RolledForward[AnyClose]:
    """Return the close after so many months, under the same rules, with the period's cash flows.

    No tax or dividend is paid, and nothing is written. A portfolio or a fund that has run off is
    left out. If all have, the close has no portfolios and cannot be valued.
    """
    refuse_what_cannot_age(close, months)
    conduct = conduct or Conduct()
    period = _Period(_renewing(close) if conduct.renewals else close, months, conduct)
    try:
        for unit in period.close.units.values():
            if isinstance(unit, FundUnit):
                period.age_fund(unit)
            else:
                period.age_portfolio(unit.portfolios[unit.label])
    except SettingError as error:
        raise InputError(error.in_file(CLOSE_FILE)) from None
    portfolios = {
        name: _with_boundary_of(each, period.portfolios[name]) if conduct.renewals else later
        for name, each in close.portfolios.items()
        if (later := period.portfolios.get(name))
    }
    overhead, paid = period.overhead()
    after = replace(
        close,
        settings=period.settings(),
        market=period.later,
        portfolios=portfolios,
        assets=close.assets and period.assets(close.assets, overhead),
    )
    return RolledForward(checked(after) if portfolios else after, period.flows, overhead, paid)


def _renewing(close: Close) -> Close:
    portfolios = {
        name: replace(each, product=with_boundary(each.product, "maturity"))
        for name, each in close.portfolios.items()
    }
    return replace(close, portfolios=portfolios)


def _with_boundary_of(before: Portfolio, later: Portfolio) -> Portfolio:
    return replace(later, product=with_boundary(later.product, boundary_of(before.product)))


class _Period:
    """Gathers the aged units and their flows, and then settles those with the assets."""

    def __init__(self, close: Close, months: int, conduct: Conduct) -> None:
        self.close, self.months, self.years, self.conduct = close, months, months / 12, conduct
        self.later: Market = market_after(close.market, self.years)
        self.growth = 1 / float(close.market.curve.discount(self.years))
        self.portfolios: dict[str, Portfolio] = {}
        self.funds: dict[str, FundUnit] = {}
        self.flows: dict[str, ExpectedFlows] = {}
        self.outcomes: dict[str, Outcome] = {}

    def age_portfolio(self, portfolio: Portfolio) -> None:
        """What the best estimate has lost, beyond its interest, has been paid or is outstanding."""
        economy, product = Economy.of(self.close.market.deterministic()), portfolio.product
        valuation = self._valued(portfolio, economy)
        before, after = self.growth * float(valuation.values.best_estimates[0].sum()), 0.0
        ceded = self.growth * self._recoverables(portfolio, self.close.market, before / self.growth)
        if later := aged_portfolio(portfolio, self.months, economy):
            then = Economy.of(self.later.deterministic())
            after = float(Valuer(later.product, later.policies, then).best_estimates().sum())
            ceded -= self._recoverables(later, self.later, after)
        released = before - after
        if isinstance(product, TakesSuppliedFdb):
            supplied = product.supplied_discretionary(portfolio.policies)
            if supplied is not None:
                share = min(max(after / before, 0.0), 1.0) if before else 0.0
                kept = share * self.growth * float(supplied.sum())
                released += self.growth * float(supplied.sum()) - kept
                if later and isinstance(later.product, TakesSuppliedFdb):
                    later = replace(later, product=later.product.with_supplied_discretionary(kept))
        flows = self._flows(valuation.outcome)
        self.flows[portfolio.name] = ExpectedFlows(
            flows.amounts, released, released - flows.outgo, ceded
        )
        if later:
            self.portfolios[portfolio.name] = later

    def _recoverables(self, portfolio: Portfolio, market: Market, best_estimate: float) -> float:
        """Return them on the forward curve, before expected default."""
        treaties, rules = portfolio.product.settings.treaties, self.close.rules
        if not is_by_policy(treaties):
            return sum(uniform_shares(treaties)) * best_estimate
        unit = PortfolioUnit(portfolio).value(market.deterministic(), life_stresses(rules), rules)
        ceded = ceded_by(treaties, unit.portfolios[portfolio.name])
        return sum(float(each.cash_flows["present_value"].sum()) for each in ceded)

    def age_fund(self, unit: FundUnit) -> None:
        """The members share what is outstanding by their provisions."""
        outlook = FundOutlook(unit, self.close.market)
        aged = aged_positions(unit.fund.positions, self.close.market, self.later, self.years)
        earned = unit.fund.share * self.conduct.spreads_earned * aged.spreads
        try:
            later = outlook.after(self.months, earned)
        except SettingError as error:
            day = months_later(self.close.settings.valuation_date, self.months)
            raise SettingError(
                f"fund.{unit.name}.{error.key}", f"on {day} it {error.cause}"
            ) from None
        if later:
            self.funds[unit.name] = later
            self.portfolios |= later.members
        flows = {
            name: self._flows(self._valued(member, outlook.economy).outcome)
            for name, member in unit.members.items()
        }
        paid = outlook.paid_to_policies(self.years, later.fund.provisions if later else 0.0)
        rest = paid - sum(each.outgo for each in flows.values())
        for name, (product, rows) in unit.fund.members.items():
            own = rest * float(product.provisions(rows).sum()) / unit.fund.provisions
            self.flows[name] = ExpectedFlows(flows[name].amounts, flows[name].outgo + own, own)

    def _valued(self, portfolio: Portfolio, economy: Economy) -> Valuation:
        valuation = Valuer(portfolio.product, portfolio.policies, economy).value()
        self.outcomes[portfolio.name] = valuation.outcome
        return valuation

    def _flows(self, outcome: Outcome) -> ExpectedFlows:
        """A yearly projection's flows are spread evenly over a year that passes in part."""
        table = cash_flow_table(outcome.cash_flows, outcome.months_per_period)
        passed = np.clip((self.months - table["month"]) / outcome.months_per_period, 0, 1)
        by_component = (passed * table["amount"]).groupby(table["component"]).sum()
        amounts = {each: each.sign * float(by_component.get(each.value, 0)) for each in Component}
        return ExpectedFlows(amounts, self.growth * float(passed @ table["present_value"]))

    def _lives(self, names: list[str]) -> Floats:
        """Return the lives in force by month."""
        own = [self.outcomes[name] for name in names]
        return company_lives([np.zeros(1), *(o.lives.repeat(o.months_per_period) for o in own)])

    def overhead(self) -> tuple[float, float]:
        """Return it with interest up to the period's end, and without."""
        if (settings := self.close.settings.overhead) is None:
            return 0.0, 0.0
        amounts = monthly_overhead(settings, self._lives(list(self.outcomes)))[: self.months]
        discount = self.close.market.curve.discount(np.arange(len(amounts)) / 12)
        return self.growth * float(amounts @ discount), float(amounts.sum())

    def settings(self) -> CompanySettings:
        given = self.close.settings
        changes: dict[str, Any] = {
            "valuation_date": months_later(given.valuation_date, self.months),
            "adjustment": [each for each in given.adjustment if each.item != "best_estimate"],
            "fund": {name: each.fund.settings for name, each in self.funds.items()} or None,
        }
        covers = {
            name: cover.model_copy(update={"portfolios": left})
            for name, cover in (given.excess_of_loss or {}).items()
            if (left := [each for each in cover.portfolios if each in self.portfolios])
            and (cover.ends is None or cover.ends > changes["valuation_date"])
        }
        changes["excess_of_loss"] = covers or None
        if overhead := given.overhead:
            due = monthly_overhead(overhead, self._lives(list(self.outcomes)))[self.months :]
            years = overhead.years and max(round(overhead.years - self.years), 1)
            update = {"annual_cost": 12 * float(due[:1].sum()), "years": years}
            changes["overhead"] = overhead.model_copy(update=update)
        if capital := given.capital:
            volumes = capital.operational.model_copy(update=self._volumes())
            changes["capital"] = capital.model_copy(update={"operational": volumes})
        return given.model_copy(update=changes)

    def _volumes(self) -> dict[str, float]:
        """Return the volumes of operational risk, which follow the premiums and the lives."""
        assert self.close.settings.capital is not None
        today, products = self.close.settings.capital.operational, self.close.portfolios.items()
        linked = [
            n for n, p in products if p.product.line_of_business is LineOfBusiness.UNIT_LINKED
        ]

        def premiums(names: list[str]) -> Floats:
            by_month = [
                flow.amounts.repeat(outcome.months_per_period) / outcome.months_per_period
                for outcome in (self.outcomes[name] for name in names)
                for flow in outcome.cash_flows
                if flow.line.component is Component.PREMIUMS
            ]
            return company_lives([np.zeros(1), *by_month])

        def ratio(by_month: Floats) -> float:
            first = by_month[:12].sum()
            return float(by_month[self.months :][:12].sum() / first) if first else 0.0

        others = ratio(premiums([name for name in self.outcomes if name not in linked]))
        on_linked = today.unit_linked_premiums * ratio(premiums(linked))
        return {
            "premiums": (today.premiums - today.unit_linked_premiums) * others + on_linked,
            "unit_linked_premiums": on_linked,
            "previous_premiums": today.premiums,
            "previous_unit_linked_premiums": today.unit_linked_premiums,
            "unit_linked_expenses": today.unit_linked_expenses * ratio(self._lives(linked)),
        }

    def assets(self, held: Positions, overhead: float) -> Positions:
        """Return all positions. The shareholders get what the funds and the policies leave."""
        close, conduct = self.close, self.conduct
        aged = aged_positions(held, close.market, self.later, self.years)
        own = aged.positions.take(aged.positions["holder"] == 0)
        in_funds = [
            each.fund.positions.with_columns(holder=np.full(len(each.fund.positions), holder))
            for holder, each in enumerate(self.funds.values(), start=1)
        ]
        cash = aged.received + conduct.spreads_earned * aged.spreads - overhead - conduct.paid_out
        cash += aged.positions.market_value.sum()
        cash -= sum(each.market_value.sum() for each in (own, *in_funds))
        for name, portfolio in close.portfolios.items():
            cash -= self.flows[name].outgo - self.flows[name].ceded
            cash -= self.growth * close.settings.adjusted("best_estimate", name)
            cash += self.growth * _linked(portfolio) - _linked(self.portfolios.get(name))
        day = months_later(close.settings.valuation_date, self.months)
        own = after_cash_flow(own, cash, conduct.reinvestment, self.later.risk_free.basic, day)
        return Positions.joined([own, *in_funds])


def _linked(portfolio: Portfolio | None) -> float:
    held = portfolio and portfolio.linked_assets
    return float(held.market_value.sum()) if held else 0.0
