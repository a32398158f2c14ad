"""Term assurance as a product of the close."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.controls import Finding
from ..ageing import Ages
from ..one_life import OneLife
from ..policies import Policies
from ..protocol import CLAIMS, Economy, PolicyValues, RowFault
from ..rate_tables import RateTables
from . import ageing
from .projection import TermProjection, expired, horizon_months, in_force
from .settings import COLUMNS, TermSettings


class Term(OneLife[TermSettings], Ages):
    title = "Term assurance"
    manual_page = "term"
    has_options_or_guarantees = False
    death_claims = CLAIMS
    settings_type = TermSettings
    projection_type = TermProjection
    columns = COLUMNS
    method_note = (
        "Every policy is projected month by month. Premium, commission and costs fall due at the "
        "start of the month. Deaths come first, and the survivors may lapse; lapse and expiry pay "
        "nothing."
    )

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        return self.basis.gaps(policies, policies["term_years"], ~expired(policies))

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        if count := int(expired(policies).sum()):
            yield Finding(
                subject="expired policies",
                text=f"Rows at the end of their term: {count:,}. They are valued at 0.",
            )

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        return ageing.aged(self.settings, RateTables(self.basis, policies), policies, months)

    def lives(self, policies: Policies) -> Floats:
        return np.where(in_force(policies), policies["count"], 0.0)

    def horizon_months(self, policies: Policies) -> int:
        return horizon_months(self.settings, policies)
