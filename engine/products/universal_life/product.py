"""Universal life as a product of the close."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...basis.shift import BASE
from ...core.arrays import Ints
from ...core.controls import ROUNDING, Control, Finding
from ...core.schema import Column
from ...market.scenarios.paths import ScenarioRequirements
from .. import anniversaries
from ..ageing import Ages
from ..cross_checks import random_subset
from ..policies import Policies
from ..protocol import Economy, PolicyValues
from ..rate_tables import RateTables
from ..savings import by_each_route
from . import ageing, projection
from .projection import UniversalLifeProjection
from .settings import COLUMNS, DEATH_BENEFIT, PREMIUM, UniversalLifeSettings


class UniversalLife(anniversaries.AnniversaryProduct[UniversalLifeSettings], Ages):
    title = "Universal life"
    manual_page = "universal-life"
    settings_type = UniversalLifeSettings
    projection_type = UniversalLifeProjection
    columns = COLUMNS
    mortality_purpose = "tariff"
    method_note = (
        "Every policy is valued in every scenario, from anniversary to anniversary. Its fund earns "
        "the one-year rate less a margin, and at least its guaranteed rate. Linear benefits take "
        "Kuzminskaya's proxy, which is exact; the others are projected one by one."
    )

    def policy_columns(self) -> Sequence[Column]:
        stated = {DEATH_BENEFIT: replace(DEATH_BENEFIT, default=self.settings.death_benefit)}
        if self.settings.premium_type == "regular":  # a single premium may dwarf the cover
            stated[PREMIUM] = replace(PREMIUM, usually_below="sum_assured")
        return [stated.get(column, column) for column in self.basis.columns]

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        rates = RateTables(self.basis, policies)
        return ageing.aged(self.settings, rates, policies, months, economy)

    def order(self, policies: Policies) -> Ints:
        return np.lexsort((anniversaries.years_left(policies), projection.groups(policies)))

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        if overdrawn := int((policies["fund_value"] < 0).sum()):
            yield Finding(
                subject="negative funds",
                text=f"Rows whose fund is below 0, and who would so pay to leave: {overdrawn:,}.",
            )
        commission = self.settings.commission
        last = 0 if isinstance(commission, str) else commission[-1]
        if self.settings.premium_type == "single" and (rate := last):
            yield Finding(
                subject="commission goes on for ever",
                text=f"Each year {rate:.2%} of the single premium is paid. To pay it once, end the "
                "list with 0.",
            )

    def cross_checks(self, policies: Policies, economy: Economy) -> Iterator[Control]:
        routes = by_each_route(self.settings)
        linear = projection.takes_proxy(policies, projection.proxy_rates(routes[0], policies))
        if not linear.any():
            return
        subset = random_subset(policies, linear)
        proxy, direct = (
            UniversalLifeProjection(each, self.basis, subset, economy, [BASE])
            .contribute(subset)
            .values
            for each in routes
        )
        gross = sum(map(np.abs, direct.present_values.values()))
        gaps = np.abs(proxy.best_estimates[0] - direct.best_estimates[0]) / np.maximum(gross, 1)
        yield Control.at_most(
            "the proxy agrees with the policy-by-policy route",
            gaps.max(),
            ROUNDING,
            "Largest gap among up to 100 random policies, relative to each one's gross flows.",
        )

    def requirements(self, policies: Policies) -> ScenarioRequirements:
        return projection.requirements(self.settings, policies)
