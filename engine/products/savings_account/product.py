"""Savings accounts as a product of the close."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...basis.mortality import Mortality
from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Floats, Ints
from ...core.kernels.lanes import lane_table
from ...core.kernels.threads import spread
from ...core.schema import Column
from ..ageing import Ages
from ..decrements import DecrementsByPolicyYear
from ..fund_members import (
    PAID,
    PAID_EARLY,
    STOCK,
    CreditingGroup,
    FundMember,
    Obligations,
    added_up,
    check_groups,
)
from ..policies import Policies
from ..protocol import Economy, LineOfBusiness, RowFault
from ..sources import Sources
from . import ageing
from .basis import Basis
from .cells import CellFlows, Cells
from .projection import AccountProjection, groups_of
from .settings import COLUMNS, SavingsAccountSettings


class SavingsAccount(FundMember[SavingsAccountSettings], Ages, DecrementsByPolicyYear):
    basis: Basis
    amount_column = "account_value"
    title = "Savings accounts in a fund"
    manual_page = "savings-accounts"
    line_of_business = LineOfBusiness.WITH_PROFIT
    settings_type = SavingsAccountSettings
    columns = COLUMNS
    ages_bonuses = True
    method_note = (
        "Every account is valued in every scenario. Each year it is credited its fund's rate less "
        "its charge, or its minimum rate if that is higher. What exceeds the minimum, with the "
        "interest on that, is the discretionary benefit."
    )

    def __init__(self, settings: SavingsAccountSettings, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.basis = Basis(settings, sources)

    @property
    def fund(self) -> str:
        return self.settings.fund

    @property
    def options(self) -> Sequence[Option]:
        return (Option.SURRENDER,)

    def policy_columns(self) -> Sequence[Column]:
        return self.basis.columns

    def mortality_bases(self) -> Mapping[str, Mortality]:
        return self.basis.insured.bases("best estimate")

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        return self.basis.row_faults(policies)

    def check_settings(self, policies: Policies) -> None:
        check_groups(len(groups_of(policies)), "pairs of a minimum rate and a charge")

    def order(self, policies: Policies) -> Ints:
        return np.lexsort(self.basis.cell_keys(policies.columns))

    def years(self, policies: Policies) -> int:
        return int(self.basis.years_left(policies.columns).max())

    def horizon_months(self, policies: Policies) -> int:
        return 12 * self.years(policies)

    def provisions(self, policies: Policies) -> Floats:
        return np.asarray(policies["count"] * policies["account_value"])

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        return ageing.aged(self.basis, policies, months, economy)

    def settings_after(self, months: int) -> Mapping[str, object]:
        return {"projection_years": max(self.settings.projection_years - months // 12, 1)}

    def paid_up(self, policies: Policies) -> Policies:
        return policies.with_columns(annual_premium=np.zeros(len(policies)))

    def obligations(
        self,
        policies: Policies,
        years: int,
        stress: BasisShift,
        leaving: float,
        threads: int | None,
    ) -> Obligations:
        def of_chunk(chunk: Policies) -> Obligations:
            matrices: dict[CreditingGroup, Floats] = defaultdict(
                lambda: lane_table(years + 1, years + 1)
            )
            for cells in Cells.among(self.basis, chunk):
                flows, matrix = CellFlows(cells, stress), matrices[cells.group.under(stress)]
                flows.add_obligations((1 - leaving) * flows.project(cells.rows)[0], matrix)
                matrix[0, 0, STOCK] += self.provisions(cells.policies).sum()
                matrix[0, 1, [PAID, PAID_EARLY]] += leaving * cells.surrender_values.sum()
            return dict(matrices)

        chunks = policies.chunks()
        return added_up(spread(of_chunk, chunks, len(chunks), threads))

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> AccountProjection:
        return AccountProjection(self.basis, policies, economy, stresses)

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        return self.projection(policy, economy, [BASE]).workings(policy)
