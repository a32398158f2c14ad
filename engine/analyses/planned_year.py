"""One year of a business plan, as a function from a close to a close."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ..inputs.changed_close import checked
from ..inputs.loaded_close import LoadedClose
from ..inputs.what_ifs import after_move
from ..market.curves.moves import extrapolated_again
from ..products.ageing import Ages, joined, product_after, written_later
from ..products.capabilities import TakesSuppliedFdb
from ..products.protocol import Component, LineOfBusiness
from ..rules.rules import RULE_SETS, Rules
from ..valuation.aged_units import projected_rows, with_rows
from ..valuation.orsa_settings import OrsaSettings, in_year
from ..valuation.portfolio import Portfolio
from ..valuation.what_if_settings import Move
from .roll_forward import Conduct, ExpectedFlows, rolled_forward


@dataclass(frozen=True, eq=False)
class Plan:
    """`cohorts` has the policies of each entry of the settings' new business."""

    settings: OrsaSettings
    cohorts: Sequence[Portfolio]


@dataclass(frozen=True, eq=False)
class PlannedYear:
    """The close at the year's end, and what was paid in the year. `flows` include overhead."""

    close: LoadedClose
    flows: Mapping[Component, float]
    dividends: float
    tax: float


def planned_year(close: LoadedClose, plan: Plan, year: int, taxable: float) -> PlannedYear:
    """Return the year, counted from 1. At its end, tax is paid on the earlier profit `taxable`."""
    given, capital = plan.settings, close.settings.capital
    assert capital is not None
    items = capital.own_funds
    debt = items.subordinated_tier_1 + items.subordinated_tier_2 + items.subordinated_tier_3
    dividends, tax = (
        items.foreseeable_dividends + in_year(given.dividends, year),
        capital.tax.rate * taxable,
    )
    written, received = _with_new_business(close, plan, year)
    paid_out = dividends + tax + given.debt_interest * debt
    paid_out -= received / float(close.market.curve.discount(1))
    conduct = Conduct(given.renewals, given.returns.spreads_earned, paid_out, given.reinvestment)
    rolled = rolled_forward(written, 12, conduct)

    flows = {each: sum(own.amounts[each] for own in rolled.flows.values()) for each in Component}
    flows[Component.EXPENSES] += rolled.overhead
    changes = {
        "own_funds": items.model_copy(update={"foreseeable_dividends": 0.0}),
        "tax": capital.tax.model_copy(
            update={"net_assets": capital.tax.net_assets + taxable - tax - dividends}
        ),
        "operational": capital.operational.model_copy(update=_volumes(written, rolled.flows)),
    }
    later = rolled.close
    settings = later.settings.model_copy(update={"capital": capital.model_copy(update=changes)})
    later = replace(later, settings=settings)
    if later.portfolios:
        returns = Move(equity=given.returns.equity, property=given.returns.property)
        later = _under_the_day_s_rules(after_move(later, returns) if returns.sizes() else later)
    return PlannedYear(later, flows, dividends, tax)


def _with_new_business(close: LoadedClose, plan: Plan, year: int) -> tuple[LoadedClose, float]:
    """Return the close with the year's new policies, and the cash that they leave at its start."""
    received = 0.0
    for number, (business, cohort) in enumerate(
        zip(plan.settings.new_business, plan.cohorts, strict=True), 1
    ):
        if not (volume := in_year(business.volumes, year)) or not len(cohort.population):
            continue
        assert isinstance(cohort.product, Ages)
        rows = written_later(cohort.product, cohort.population, year - 1)
        ids = [f"{each} (new {number} of year {year})" for each in rows.ids.to_pylist()]
        rows = replace(rows.with_columns(count=volume * rows["count"]), ids=pa.array(ids))
        if own := close.portfolios.get(cohort.name):
            old = projected_rows(own)
            product, rows = (
                own.product,
                joined([old, replace(rows, rows=rows.rows + old.rows.max() + 1)]),
            )
        else:
            product = product_after(cohort.product, 12 * (year - 1))
            if (
                isinstance(product, TakesSuppliedFdb)
                and product.supplied_discretionary(rows) is not None
            ):
                product = product.with_supplied_discretionary(0.0)  # they went with the old rows
        close = close.with_portfolio(with_rows(own or cohort, product, rows))
        units = cohort.linked_assets
        received += volume * (business.received - (units.market_value.sum() if units else 0.0))
    return close, float(received)


def _volumes(close: LoadedClose, flows: Mapping[str, ExpectedFlows]) -> dict[str, float]:
    """Return the volumes of operational risk, which are those of the year that has passed."""
    assert close.settings.capital is not None
    before = close.settings.capital.operational
    linked = [
        flows[name].amounts
        for name, each in close.portfolios.items()
        if each.product.line_of_business is LineOfBusiness.UNIT_LINKED
    ]
    return {
        "premiums": sum(each.amounts[Component.PREMIUMS] for each in flows.values()),
        "unit_linked_premiums": sum(each[Component.PREMIUMS] for each in linked),
        "unit_linked_expenses": sum(each[Component.EXPENSES] for each in linked),
        "previous_premiums": before.premiums,
        "previous_unit_linked_premiums": before.unit_linked_premiums,
    }


def _under_the_day_s_rules(close: LoadedClose) -> LoadedClose:
    """Return the close under the rules in force, unless it has chosen later ones already."""
    names = close.rules.name, Rules.on(close.settings.valuation_date).name
    rules, market = Rules(max(names, key=RULE_SETS.index)), close.market
    later = replace(
        market.on(extrapolated_again(market.risk_free, rules)), calibration=market.calibration
    )
    return checked(replace(close, rules=rules, market=later))
