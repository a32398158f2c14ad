"""Unit-linked savings as a product of the close."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...assets.look_through import scaled_to
from ...assets.positions import Positions
from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Bools, Floats, Ints
from ...core.controls import Control, Finding
from ...core.faults import Objection
from ...core.schema import Column
from ...market.scenarios.batches import critical_value, standard_error
from ...market.scenarios.paths import ScenarioRequirements
from .. import anniversaries, lives
from ..ageing import Ages
from ..capabilities import HoldsLinkedAssets
from ..cross_checks import random_subset
from ..decrements import AtRisk, Cause, Decrement
from ..policies import Policies
from ..protocol import PREMIUMS, Economy, LineOfBusiness, PolicyValues, RowFault
from ..savings import by_each_route
from ..sources import Sources
from . import ageing, projection
from .floors import FlooredProjection
from .funds import fund_holdings
from .projection import UnitLinkedProjection
from .settings import COLUMNS, PAYOUT_OPTIONS, RIGHTS, YEARLY_OPTIONS, UnitLinkedSettings
from .terms import has_floor, payout

_FALSE_ALARM = 1e-4
# Of the gross flows: a year's forward rate is not quite constant where a curve has finer points.
_SLACK = 1e-4


class UnitLinked(anniversaries.AnniversaryProduct[UnitLinkedSettings], HoldsLinkedAssets, Ages):
    title = "Unit-linked savings"
    manual_page = "unit-linked"
    line_of_business = LineOfBusiness.UNIT_LINKED
    settings_type = UnitLinkedSettings
    projection_type = UnitLinkedProjection
    columns = COLUMNS
    method_note = (
        "Every policy is projected from anniversary to anniversary, with its five options. What "
        "is linear in the funds has a mean over the scenarios that is known exactly. Any floor on "
        "death or at maturity is valued policy by policy, in every scenario."
    )

    def __init__(self, settings: UnitLinkedSettings, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.units = fund_holdings(settings, sources)
        if settings.lapse is not None:  # the kernels know that rate by one name
            tables = self.basis.assumptions.tables
            tables["surrender"] = tables.pop("lapse")

    def policy_columns(self) -> Sequence[Column]:
        """Return the columns. A right with a take-up rate is required: "no" would void the rate."""
        needed = [RIGHTS[option] for option in self.options if RIGHTS[option].default == "no"]
        return [
            replace(column, default=None) if column in needed else column
            for column in self.basis.columns
        ]

    @property
    def options(self) -> Sequence[Option]:
        tables = self.basis.assumptions.tables
        yearly = [option for option in YEARLY_OPTIONS if not tables[option.value].is_zero]
        return [*yearly, *filter(self.settings.one_off_take_up, PAYOUT_OPTIONS)]

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        terms, months = payout(policies, self.settings), policies["duration_months"]
        ended = months > 12 * (terms.start + terms.parts - 1)
        yield RowFault(ended, "duration_months", lambda _: "the policy's last part has been paid")
        too_long = terms.last_year > lives.LONGEST_TERM
        yield RowFault(
            too_long, "payout_years", lambda _: "the policy would run for over 120 years"
        )
        running = ~too_long & (months < 12 * terms.last_year)
        yield from self.basis.gaps(
            policies, np.clip(terms.last_year, 1, lives.LONGEST_TERM), running
        )

    def check_settings(self, policies: Policies) -> None:
        super().check_settings(policies)
        self.settings.check_take_up(self.options)

    def with_options_or_guarantees(self, policies: Policies, values: PolicyValues) -> Bools:
        """Return the rows with a floor, or with a right for which there is a take-up rate."""
        terms = payout(policies, self.settings)
        can_use = {option: ~np.isnan(each) for option, each in values.exit_values.items()}
        can_use[Option.PAID_UP] &= values.present_values[PREMIUMS] > 0
        can_use[Option.PAYOUT_START] = terms.moved_start != terms.start
        can_use[Option.PAYOUT_TERM] = terms.changed_parts != terms.parts
        found = has_floor(policies)
        for option in self.options:
            found |= can_use[option]
        return found

    def without_fund_fees(self) -> "UnitLinked":
        fees = self.settings.fees.model_copy(update={"on_fund": 0.0})
        return self.with_settings(self.settings.model_copy(update={"fees": fees}))

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        return ageing.aged(self.settings, self.basis, policies, months, economy.curve)

    def order(self, policies: Policies) -> Ints:
        return np.argsort(anniversaries.phases(policies), kind="stable")

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        if exhausted := int((values.figures[projection.SHORTFALL] > 0.005).sum()):
            yield Finding(
                subject="fees exhaust some funds",
                text=f"Rows whose fund turns negative, so that fees are overstated: {exhausted:,}.",
            )
        unstated = self.settings.premium_type == "regular" and not self.settings.paid_up_floors
        paying = (policies["premium"] > 0) & (anniversaries.years_left(policies) > 1)
        if unstated and (rows := int((has_floor(policies) & paying).sum())):
            yield Finding(
                subject="floors outlast the premiums",
                text=f"Rows with a floor and regular premiums to come: {rows:,}. They keep the "
                "whole floor when paid-up and beyond the contract boundary. Set paid_up_floors to "
                '"kept" if they do, or else to "pro_rata".',
            )

    def cross_checks(self, policies: Policies, economy: Economy) -> Iterator[Control]:
        subset = random_subset(policies)
        exact, simulated = (
            UnitLinkedProjection(each, self.basis, subset, economy, [BASE], units=self.units)
            for each in by_each_route(self.settings)
        )
        flows = exact.meet(exact.contribute(subset).coefficients).cash_flows
        values = simulated.meet(simulated.contribute(subset).coefficients).by_scenario
        assert values is not None
        batch = economy.scenarios(self.requirements(subset)).batch
        noise = critical_value(batch, _FALSE_ALARM) * float(standard_error(values, batch))
        yield Control.at_most(
            "the scenarios agree with the exact means",
            values.mean() - sum(f.line.component.sign * f.present_values.sum() for f in flows),
            noise + _SLACK * sum(np.abs(f.present_values).sum() for f in flows),
            "Up to 100 random policies projected in each scenario, less their exact value. The "
            "limit is the Monte Carlo error at a nominal 99.99%.",
        )

    def book_amounts(self, policies: Policies) -> Mapping[str, Floats]:
        funds, equity = policies["count"] * policies["fund_value"], policies["equity_share"]
        return {"equity fund": funds * equity, "bond fund": funds * (1 - equity)}

    def capital_objections(self, currency: str) -> Iterator[Objection]:
        if (seen := self.settings.look_through) is None:
            yield "look_through", "is missing, and [capital] needs it"
        elif currency in seen.currencies:
            yield "look_through.currencies", f"{currency} is not foreign"

    def at_prices(self, policies: Policies, values: Callable[[Positions], Floats]) -> Policies:
        # A fund that has borrowed can lose more than it is worth, but its units cannot.
        factors = [max(values(each).sum(), 0) / each.market_value.sum() for each in self.units]
        return self.grown(policies, factors)

    def grown(self, policies: Policies, factors: Sequence[float]) -> Policies:
        equity, bonds = factors
        if equity == bonds == 1:
            return policies
        share = policies["equity_share"]
        growth = share * equity + (1 - share) * bonds
        share = np.divide(share * equity, growth, out=share.copy(), where=growth > 0)
        return policies.with_columns(fund_value=policies["fund_value"] * growth, equity_share=share)

    def at_risk(self, policies: Policies) -> AtRisk:
        last_part = policies["term_years"] + np.maximum(policies["payout_years"], 1) - 1
        return replace(super().at_risk(policies), amount=policies["fund_value"], end=12 * last_part)

    def lapse_rights(self, policies: Policies) -> Mapping[Cause, tuple[str, Ints]]:
        saving = 12 * policies["term_years"]
        return {
            Cause.TRANSFER: ("transfer", saving * policies["may_transfer"]),
            Cause.LAPSE: ("surrender", saving * policies["may_surrender"]),
        }

    def decrements(self, policies: Policies, year: Ints) -> Mapping[Cause, Decrement]:
        found = dict(super().decrements(policies, year))
        if self.settings.lapse is not None:
            found[Cause.LAPSE] = replace(found[Cause.LAPSE], setting="lapse")
        return found

    def linked_assets(self, policies: Policies) -> Positions:
        amounts = zip(self.units, self.book_amounts(policies).values(), strict=True)
        parts = [scaled_to(unit, total) for unit, each in amounts if (total := each.sum()) > 0]
        return Positions.joined(parts) if parts else self.units[0].take(np.arange(0))

    def requirements(self, policies: Policies) -> ScenarioRequirements:
        return projection.requirements(self.settings, policies)

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> UnitLinkedProjection:
        kind = FlooredProjection if has_floor(policies).any() else UnitLinkedProjection
        return kind(self.settings, self.basis, policies, economy, stresses, units=self.units)
