"""A fund's run as the bounds see it, and their parameters estimated from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core.arrays import Bools, Floats
from ....core.deferred import optimize
from ....market.curves.curve import Curve
from .bounds import BoundsInputs, black_volatilities, share_left
from .layout import FundItem
from .settings import FundSettings

DISPLACEMENT = 0.1
RARELY = 0.01

# Below these shares of today's amounts, ratios are mostly noise.
_MATERIAL_PROVISIONS, _MATERIAL_GAINS = 0.01, 0.005


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Return top over bottom, and 0 where the bottom is 0."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)


@dataclass(frozen=True, eq=False)
class RecordedRun:
    """The fund's books and flows in every scenario of a run.

    Arrays are [time, scenario], from today to the fund's end, or [year, scenario] for flows.
    """

    settings: FundSettings
    record: Floats
    deflator: Floats
    rates: Floats
    curve: Curve

    @property
    def years(self) -> int:
        return len(self.deflator) - 1

    def __getitem__(self, entry: FundItem) -> Floats:
        return np.asarray(self.record[entry])

    def mean(self, values: Floats) -> Floats:
        """Return each time's mean, weighted by the deflator so that no exploding path rules it."""
        weights = self.deflator[len(self.deflator) - len(values) :]
        return np.asarray((values * weights).sum(axis=1) / weights.sum(axis=1))

    def value(self, flows: Floats) -> float:
        """Return the mean present value of flows at the ends of the years."""
        return float((flows * self.deflator[1:]).mean(axis=1).sum())

    @cached_property
    def provisions(self) -> Floats:
        return self[FundItem.GUARANTEED_STOCK] + self[FundItem.NEW_BONUSES]

    @cached_property
    def bonuses(self) -> Floats:
        return self[FundItem.OLD_BONUSES] + self[FundItem.NEW_BONUSES]

    @cached_property
    def gains(self) -> Floats:
        return self[FundItem.MARKET_VALUE] - self[FundItem.BOOK_VALUE]

    @property
    def market_value(self) -> float:
        return float(self[FundItem.MARKET_VALUE][0, 0])

    @cached_property
    def material(self) -> Bools:
        """The times at which enough provisions are left."""
        return np.asarray(
            self.mean(self.provisions) >= _MATERIAL_PROVISIONS * self.provisions[0, 0]
        )

    @cached_property
    def other_surplus(self) -> Floats:
        """The technical gains, γ·LP: all surplus but the book return and the technical interest."""
        surplus = self[FundItem.PROFIT] - self[FundItem.LOSS] - self[FundItem.WITHDRAWN]
        return np.asarray(surplus - self[FundItem.BOOK_RETURN] + self[FundItem.TECHNICAL_INTEREST])[
            1:
        ]

    @cached_property
    def realised(self) -> Floats:
        """Today's value of each year's book return from unrealised gains: (4.5), times UG₀."""
        return np.asarray(-np.diff((self.gains * self.deflator).mean(axis=1)))

    @cached_property
    def declared_shares(self) -> Floats:
        """The share of profit declared, ξ, wherever there is a profit and material provisions."""
        share = self.settings.policyholder_share * self[FundItem.PROFIT]
        counted = (share > 0) & self.material[:, None]
        return np.asarray(self[FundItem.DECLARED][counted] / share[counted])

    def variation(self, values: Floats) -> float:
        """Return the yearly coefficient of variation, averaged with the provisions as weights."""
        weights = self.mean(self.provisions)[:-1]
        return float(
            np.average(ratio(values.std(axis=1), np.abs(values.mean(axis=1))), weights=weights)
        )

    def bounds_inputs(self, guaranteed: float) -> BoundsInputs:
        """Return the inputs of the FDB's bounds: as set, or else as estimated from the run."""
        given = self.settings.bounds.model_dump(exclude_none=True)
        forwards = self.curve.forwards(self.years)[1:, None]
        straddles = np.abs(self.rates[1:] - forwards) / 2
        volatilities = black_volatilities(self.mean(straddles), self.curve, DISPLACEMENT)
        return BoundsInputs.model_validate(
            {
                "provisions": self.provisions[0, 0],
                "surplus_fund": self.settings.surplus_fund,
                "unrealised_gains": self.gains[0, 0],
                "guaranteed": guaranteed,
                "policyholder_share": self.settings.policyholder_share,
                "years": self.years,
                "displacement": DISPLACEMENT,
                "volatilities": volatilities.tolist(),
                **self._estimates(),
                **given,
            }
        )

    def _estimates(self) -> dict[str, float]:
        provisions, today = self.mean(self.provisions), self.gains[0, 0]
        half_life = self._half_life(provisions / provisions[0])
        # Without gains their half-life is undefined, and has no effect.
        has_gains = abs(today) >= _MATERIAL_GAINS * self.market_value
        remaining = 1 - np.append(0, self.realised.cumsum()) / today if has_gains else None
        reserves = self.value((self.provisions - self.bonuses)[:-1])
        least = (
            np.quantile(self.declared_shares, RARELY, method="lower")
            if len(self.declared_shares)
            else 1
        )
        return {
            "half_life": half_life,
            "gains_half_life": half_life
            if remaining is None
            else self._half_life(remaining, by_year=True),
            "bonus_share": self.mean(self.bonuses).sum() / provisions.sum(),
            "surplus_fund_share": self.mean(self[FundItem.SURPLUS_FUND])[:-1].sum()
            / provisions.sum(),
            "declared_share": min(float(least), 1.0),
            "technical_rate": self.value(self[FundItem.TECHNICAL_INTEREST][1:]) / reserves
            if reserves
            else 0.0,
            "technical_gains": self.value(self.other_surplus) / self.value(self.provisions[:-1]),
        }

    def _half_life(self, left: Floats, *, by_year: bool = False) -> float:
        """Return the half-life in years that fits the amounts left best, or each year's fall."""

        def cost(logarithm: float) -> float:
            gaps = share_left(np.exp(logarithm), self.years) - left
            return float(np.square(np.diff(gaps) if by_year else gaps).sum())

        return float(
            np.exp(optimize.minimize_scalar(cost, bounds=np.log([0.1, 200]), method="bounded").x)
        )
