"""Extra surrenders when the market pays more than a policy is credited."""

from collections.abc import Sequence

import numpy as np

from ..basis.shift import BasisShift, Option
from ..core.arrays import Floats
from ..core.kernels.compile import helper
from ..core.kernels.lanes import Lanes, in_lanes, maximum, minimum
from ..core.schema import Settings, Unit, setting
from ..market.scenarios.paths import ScenarioSet, accumulated


class DynamicLapse(Settings):
    term_years: int = setting("Term of the market's zero rate", Unit.YEARS, ge=1, le=30)
    threshold: float = setting("Gap that policyholders put up with", Unit.RATE, ge=-0.05, le=0.2)
    slope: float = setting(
        "Extra lapses for each point of gap beyond it", Unit.NUMBER, ge=0, le=100
    )
    cap: float = setting("Highest extra share in a year", Unit.RATE, ge=0, le=1)

    def market_rates(self, scenarios: ScenarioSet, years: int) -> Floats:
        if self.term_years == 1:
            return scenarios.rates[:years]
        prices = np.array([scenarios.zero_price(year, self.term_years) for year in range(years)])
        return np.asarray(prices ** (-1 / self.term_years) - 1)

    def shares(self, market: Floats, credited: Floats) -> Floats:
        return np.clip(self.slope * (market - credited - self.threshold), 0, self.cap)


def take_up_shock(stress: BasisShift) -> tuple[float, float]:
    """Return the stress's factor on dynamic lapses, and their largest fall."""
    if Option.SURRENDER not in stress.options:
        return 1.0, 1.0
    return float(stress.take_up_factor), float(stress.largest_take_up_fall)


@helper
def shocked_share(
    gap: Lanes, threshold: float, slope: float, cap: float, factor: float, largest_fall: float
) -> Lanes:
    """Return `DynamicLapse.shares` in a kernel, for the market's rate less the credited one."""
    share = minimum(slope * maximum(gap - threshold, 0.0), cap)
    return minimum(maximum(share * factor, share - largest_fall), 1.0)


def staying(shares: Floats) -> Floats:
    """Return the share left by dynamic lapses before each anniversary, by [year, scenario]."""
    return accumulated(1 - shares[:-1])


def lane_groups(stresses: Sequence[BasisShift], rule: DynamicLapse | None) -> list[list[int]]:
    """Return the groups of bases that can share lanes, because they shock dynamic lapses alike."""
    alike: dict[object, list[int]] = {}
    for basis, stress in enumerate(stresses):
        shocked = rule is not None and Option.SURRENDER in stress.options
        key = (stress.take_up_factor, stress.largest_take_up_fall) if shocked else None
        alike.setdefault(key, []).append(basis)
    return [group for each in alike.values() for group in in_lanes(each)]
