"""The yearly rates of a product on one life, under several stresses, laid out for its kernel."""

from collections.abc import Sequence

import numpy as np

from ..basis.mortality import Mortality, scale_mortality
from ..basis.rates import by_policy_year
from ..basis.shift import BasisShift, Option
from ..core.arrays import Floats
from ..core.kernels.lanes import side_by_side
from . import lives
from .one_life import OneLifeSettings
from .policies import Policies

Group = Sequence[BasisShift]
"""Up to eight stresses. They make a table's last axis."""


class RateTables:
    """`table_q[sex, age at entry − youngest, policy year]` has the mortality table's own rates."""

    def __init__(
        self, settings: OneLifeSettings, mortality: Mortality, policies: Policies, years: int = 0
    ) -> None:
        self.years = years or int(policies["term_years"].max())
        self.youngest, oldest = (int(f(policies["age_at_entry"])) for f in (np.min, np.max))
        rates = lives.q_by_entry(mortality, range(self.youngest, oldest + 1), self.years)
        self.table_q = np.nan_to_num(rates)  # no checked policy reaches a gap
        self.commission = by_policy_year(settings.commission, self.years + 1)
        factors = by_policy_year(settings.mortality_factor, self.years)
        self._q = scale_mortality(self.table_q, factors)

    def death(self, group: Group) -> Floats:
        """Return q on the axes of `table_q`, then [in the next 12 months or later, basis]."""
        return side_by_side([stress.mortality_now_and_later(self._q) for stress in group])

    def take_up(self, option: Option, schedule: Sequence[float], group: Group) -> Floats:
        """Return an option's take-up rates by [policy year, basis]."""
        rates = by_policy_year(schedule, self.years)
        return side_by_side([stress.take_up(option, rates) for stress in group])
