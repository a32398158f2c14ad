"""With-profit endowments as a product of the close."""

from collections.abc import Iterator

import numpy as np

from ...basis.shift import BasisShift
from ...core.arrays import Floats, Ints
from ...core.controls import Control
from ...core.kernels.threads import spread
from ...market.scenarios.paths import ScenarioRequirements
from .. import anniversaries
from ..ageing import Ages
from ..fund_members import FundMember, Obligations, added_up, check_groups
from ..policies import Policies
from ..protocol import Economy, LineOfBusiness, Outcome, PolicyValues, RowFault
from . import ageing
from .projection import RESERVE, SUPPLIED_RESERVE, WithProfitProjection
from .settings import COLUMNS, WithProfitSettings
from .tariff import Tariff


class WithProfit(
    anniversaries.AnniversaryProduct[WithProfitSettings], FundMember[WithProfitSettings], Ages
):
    title = "With-profit endowments"
    manual_page = "with-profit"
    line_of_business = LineOfBusiness.WITH_PROFIT
    settings_type = WithProfitSettings
    projection_type = WithProfitProjection
    columns = COLUMNS
    ages_bonuses = True
    mortality_purpose = "tariff"
    bonuses_earn_interest = False
    method_note = (
        "Every policy is valued in every scenario, at the bonus rates that its fund declares "
        "there. Future bonuses are the discretionary benefits; all other flows are guaranteed."
    )

    @property
    def fund(self) -> str:
        return self.settings.fund

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        too_many = policies["premium_years"] > policies["term_years"]
        yield RowFault(too_many, "premium_years", lambda _: "is longer than the term")
        yield from super().row_faults(policies)

    def check_settings(self, policies: Policies) -> None:
        super().check_settings(policies)
        check_groups(len(np.unique(policies["technical_rate"])), "technical rates")

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        return ageing.aged(Tariff(self.settings, self.basis, policies), policies, months, economy)

    def order(self, policies: Policies) -> Ints:
        keys = (anniversaries.years_left(policies), anniversaries.phases(policies))
        return np.lexsort((*keys, policies["technical_rate"]))

    def controls(
        self, policies: Policies, values: PolicyValues, outcome: Outcome
    ) -> Iterator[Control]:
        computed, supplied = values.figures[RESERVE], values.figures[SUPPLIED_RESERVE]
        yield Control.at_most(
            "computed reserves agree with those supplied",
            np.abs(computed - supplied).sum() / max(supplied.sum(), computed.sum(), 1),
            self.settings.reserve_tolerance,
            "Sum of the policies' gaps, without netting, as a share of the reserves.",
        )

    def years(self, policies: Policies) -> int:
        return int(anniversaries.years_left(policies).max())

    def provisions(self, policies: Policies) -> Floats:
        reserves = Tariff(self.settings, self.basis, policies).reserves(policies)
        return np.asarray(policies["count"] * (reserves + policies["bonus"]))

    def obligations(
        self,
        policies: Policies,
        years: int,
        stress: BasisShift,
        leaving: float,
        threads: int | None,
    ) -> Obligations:
        tariff = Tariff(self.settings, self.basis, policies, years)
        tables = tariff.tables([stress])

        def of_chunk(chunk: Policies) -> Obligations:
            return {
                tariff.group(rate, stress): matrix
                for rate, matrix in tariff.obligations(chunk, tables, leaving).items()
            }

        chunks = policies.chunks()
        return added_up(spread(of_chunk, chunks, len(chunks), threads))

    def paid_up(self, policies: Policies) -> Policies:
        return Tariff(self.settings, self.basis, policies).paid_up(policies)

    def requirements(self, policies: Policies) -> ScenarioRequirements:
        return ScenarioRequirements(self.years(policies), guarantees=True)
