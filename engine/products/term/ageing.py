"""Term policies as they are expected to stand later."""

import numpy as np

from ..ageing import older
from ..policies import Policies
from ..rate_tables import RateTables
from .projection import months_to_run
from .settings import TermSettings


def aged(settings: TermSettings, rates: RateTables, policies: Policies, months: int) -> Policies:
    """Return the rows still covered. Deaths and lapses have a constant force in a policy year."""
    staying = (1 - rates.q) * (1 - rates.assumed("lapse"))
    by_year = staying[rates.first_cells(policies) // rates.years]
    since = policies["duration_months"][:, None] - 12 * np.arange(rates.years)
    passed = np.clip(since + months, 0, 12) - np.clip(since, 0, 12)
    count = policies["count"] * (by_year ** (passed / 12)).prod(axis=1)
    covered = np.minimum(months_to_run(policies), settings.boundary_months) > months
    return older(policies, months, covered, count=count)
