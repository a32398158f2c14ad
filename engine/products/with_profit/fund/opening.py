"""A fund as it stands today: its members, and the assets that back its books."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....assets.positions import FUND_CLASSES, AssetClass, Positions
from ....core.arrays import Floats, Ints
from ....core.faults import SettingError
from ....market.scenarios.paths import Index, ScenarioRequirements
from ...fund_members import FundMember
from ...policies import Policies
from ...protocol import PortfolioSettings
from .settings import FundSettings

Member = tuple[FundMember[PortfolioSettings], Policies]

INDEX_OF = {AssetClass.EQUITY: Index.EQUITY, AssetClass.PROPERTY: Index.PROPERTY}


@dataclass(frozen=True, eq=False)
class Fund:
    """The fund has `share` of each of its `positions`, and `added_cash` from the shareholders."""

    settings: FundSettings
    members: Mapping[str, Member]
    positions: Positions
    provisions: float
    years: int
    share: float
    added_cash: float

    @property
    def book_gap(self) -> float:
        """The book value of the assets as filed, less the provisions and the surplus fund."""
        return float(self.positions["book_value"].sum()) - self.book_value

    @property
    def book_value(self) -> float:
        return self.provisions + self.settings.surplus_fund

    def market_values(self, factors: Floats | float = 1.0) -> Floats:
        """By class, after a shock by these factors."""
        values = self.share * self.positions.market_value * factors
        by_class = np.bincount(self.positions["class"], values, len(FUND_CLASSES)).astype(float)
        by_class[AssetClass.CASH] += self.added_cash
        return by_class

    @property
    def target_shares(self) -> Floats:
        """The allocation that rule 2 restores, by class. No shock changes it."""
        if given := self.settings.target_allocation:
            return np.array(given.shares())
        values = self.market_values()
        return np.asarray(values / values.sum())

    def surplus_in_own_funds(self, discretionary: float) -> float:
        """Return what leaves the best estimate: the surplus fund, as far as it is paid as FDB."""
        counts = self.settings.surplus_fund_is_own_funds
        return max(min(self.settings.surplus_fund, discretionary), 0.0) if counts else 0.0

    @cached_property
    def requirements(self) -> ScenarioRequirements:
        """What is left in the last year is sold, which takes that year's closing curve."""
        settings, positions = self.settings, self.positions
        terms = [settings.bond_years, settings.target_years + 1]
        terms += whole_maturities(positions.take(positions.of(AssetClass.BOND))).tolist()
        terms += [settings.dynamic_lapse.term_years] if settings.dynamic_lapse else []
        indices = tuple(
            index
            for held, index in INDEX_OF.items()
            if positions.of(held).any() or self.target_shares[held]
        )
        return ScenarioRequirements(self.years + 1, max(terms), indices, guarantees=True)


def whole_maturities(bonds: Positions) -> Ints:
    return np.asarray(np.maximum(np.floor(bonds["maturity_years"] + 0.5), 1), dtype=np.int64)


def open_fund(settings: FundSettings, members: Mapping[str, Member], positions: Positions) -> Fund:
    """Return the fund with the share of its assets that backs its provisions and surplus fund."""
    settings.check()
    provisions = float(sum(product.provisions(rows).sum() for product, rows in members.values()))
    if provisions <= 0:
        raise SettingError(
            "surplus_fund", "belongs to no one: the fund's policies have no reserves"
        )
    needed, book = provisions + settings.surplus_fund, float(positions["book_value"].sum())
    years = max(product.years(rows) for product, rows in members.values())
    share = needed / max(book, needed)
    return Fund(settings, members, positions, provisions, years, share, max(needed - book, 0))
