"""Term assurance as a product of the close."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...basis.shift import BASE, BasisShift
from ...core.arrays import Floats
from ...core.controls import Finding
from .. import lives
from ..one_life import OneLife
from ..policies import Policies
from ..protocol import Economy, LineOfBusiness, PolicyValues, RowFault
from .projection import TermProjection, expired, horizon_months, in_force
from .settings import COLUMNS, TermSettings


class Term(OneLife[TermSettings]):
    title = "Term assurance"
    manual_page = "term"
    line_of_business = LineOfBusiness.OTHER_LIFE
    has_options_or_guarantees = False
    settings_type = TermSettings
    columns = COLUMNS
    method_note = (
        "Every policy is projected month by month. Premium, commission and costs fall due at the "
        "start of the month. Deaths come first, and the survivors may lapse; lapse and expiry pay "
        "nothing."
    )

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        policy_year = np.maximum(policies["duration_months"], 0) // 12
        return lives.uncovered(policies, self.mortality, policy_year, ~expired(policies))

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        if count := int(expired(policies).sum()):
            yield Finding(
                subject="expired policies",
                text=f"Rows that have reached the end of their term are valued at 0: {count:,}.",
            )

    def lives(self, policies: Policies) -> Floats:
        return np.where(in_force(policies), policies["count"], 0.0)

    def horizon_months(self, policies: Policies) -> int:
        return horizon_months(self.settings, policies)

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> TermProjection:
        return TermProjection(self.settings, self.mortality, policies, economy, stresses)

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        tables = self.projection(policy, economy, [BASE]).tables[0]
        clock = policy["duration_months"][0] + np.arange(len(tables.discount))
        year = np.clip(clock // 12, 0, policy["term_years"][0] - 1)
        running = (clock >= 0) & ~expired(policy)
        return {
            "policy_year": running * (year + 1.0),
            "age": policy["age_at_entry"][0] + clock // 12 * 1.0,
            "monthly_death_rate": running
            * tables.monthly_death_rate[policy["sex"][0], 0, year, 0, 0],
            "monthly_lapse_rate": running * (1 - tables.monthly_staying_rate[year, 0]),
            "discount_factor": tables.discount,
            "claim_discount_factor": tables.claim_discount,
        }
