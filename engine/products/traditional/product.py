"""Traditional contracts as a product of the close."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...basis.mortality import Mortality
from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Bools, Floats, Ints
from ...core.controls import Finding
from ...core.faults import SettingError
from ...core.schema import Column
from ..ageing import Ages
from ..decrements import AtRisk, Cause, DecrementsByPolicyYear
from ..policies import Policies
from ..protocol import Economy, LineOfBusiness, PolicyValues, PortfolioSettings, Product, RowFault
from ..sources import Sources
from . import ageing, checks
from .basis import Basis
from .columns import COLUMNS, FOR_LIFE
from .projection import DEATH, TraditionalProjection
from .settings import TraditionalSettings
from .timeline import Timeline

_TAKE_UP = {Option.SURRENDER: "lapse", Option.PAID_UP: "paid_up"}


class Traditional(Product[TraditionalSettings], Ages, DecrementsByPolicyYear):
    basis: Basis
    title = "Traditional contracts"
    manual_page = "traditional"
    death_claims = DEATH
    settings_type: ClassVar[type[PortfolioSettings]] = TraditionalSettings
    columns: ClassVar[tuple[Column, ...]] = COLUMNS
    method_note = (
        "Every policy is projected month by month, on one life or two. Premiums, commission and "
        "costs fall due at the start of the month. Deaths come first, and at its end the survivors "
        "may lapse, surrender or become paid-up."
    )

    def __init__(self, settings: TraditionalSettings, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.line_of_business = LineOfBusiness[settings.line_of_business.upper()]
        self.basis = Basis(settings, sources)
        settings.check_take_up(self.options)
        if Option.PAID_UP in self.options and not settings.has_paid_up_sums:
            raise SettingError("paid_up", "is above 0, so it needs a tariff or a paid_up_scale")
        if "surrender_penalty" in settings.model_fields_set & settings.idle():
            cause = "applies to the tariff's reserve, so it needs a tariff and no surrender_scale"
            raise SettingError("surrender_penalty", cause)

    def at_risk(self, policies: Policies) -> AtRisk:
        amounts = [policies[name] for name in ("sum_assured", "maturity_sum", "annual_annuity")]
        lives = policies["count"] * policies["alive"]
        return replace(super().at_risk(policies), lives=lives, amount=np.max(amounts, axis=0))

    def lapse_rights(self, policies: Policies) -> Mapping[Cause, tuple[str, Ints]]:
        return {Cause.LAPSE: ("lapse", Timeline(policies, self.basis).lapse_end)}

    def policy_columns(self) -> Sequence[Column]:
        return self.basis.columns

    @property
    def options(self) -> Sequence[Option]:
        tables = self.basis.assumptions.tables
        return tuple(option for option, name in _TAKE_UP.items() if not tables[name].is_zero)

    @property
    def exposed_to_revision(self) -> bool:
        return self.settings.exposed_to_revision

    def mortality_bases(self) -> Mapping[str, Mortality]:
        tariff = self.basis.tariff.bases("tariff") if self.basis.tariff else {}
        return {**self.basis.insured.bases("best estimate"), **tariff}

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        return checks.row_faults(Timeline(policies, self.basis))

    def check_settings(self, policies: Policies) -> None:
        if not checks.has_benefit(Timeline(policies, self.basis)).any():
            cause = "has no benefit in any row: give sum_assured, maturity_sum or annual_annuity"
            raise SettingError("policies", cause)
        self.basis.profiles(policies.columns)

    def with_options_or_guarantees(self, policies: Policies, values: PolicyValues) -> Bools:
        """Return the rows that can still get a surrender value or a paid-up sum."""
        timeline = Timeline(policies, self.basis)
        return timeline.may_surrender | (timeline.paid_up_end > 0)

    def strata(self, policies: Policies) -> tuple[Sequence[str], Ints]:
        timeline = Timeline(policies, self.basis)
        kinds = {
            "annuities in payment": timeline.annuity_start <= timeline.duration,
            "deferred annuities": timeline.has_annuity,
            "endowments": timeline.maturity_sum > 0,
            "whole life": policies["term_years"] == FOR_LIFE,
            "term assurance": np.ones(len(policies), dtype=bool),
        }
        return tuple(kinds), np.argmax(list(kinds.values()), axis=0)

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        return checks.findings(Timeline(policies, self.basis))

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        projection = TraditionalProjection(self.basis, policies, economy.curve, [BASE])
        return ageing.aged(projection, policies, months)

    def lives(self, policies: Policies) -> Floats:
        return np.where(Timeline(policies, self.basis).in_force, policies["count"], 0.0)

    def horizon_months(self, policies: Policies) -> int:
        return Timeline(policies, self.basis).horizon_months

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> TraditionalProjection:
        return TraditionalProjection(self.basis, policies, economy.curve, stresses)

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        return self.projection(policy, economy, [BASE]).workings(policy)
