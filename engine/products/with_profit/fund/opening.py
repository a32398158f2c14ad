"""A fund as it stands today: its members, and the assets that back its books."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....assets.positions import AssetClass, Positions
from ....core.arrays import Floats, Ints
from ....core.faults import SettingError
from ....market.scenarios.paths import Index, ScenarioRequirements
from ...fund_members import FundMember
from ...policies import Policies
from ...protocol import PortfolioSettings
from .lots import FundClass, fund_classes, whole_terms
from .settings import FundSettings
from .untraded import longest_term

Member = tuple[FundMember[PortfolioSettings], Policies]

INDEX_OF = {FundClass.EQUITY: Index.EQUITY, FundClass.PROPERTY: Index.PROPERTY}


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

    @cached_property
    def classes(self) -> Ints:
        """Each position's `FundClass`."""
        return fund_classes(self.positions)

    def market_values(self, changes: Floats | float = 0.0) -> Floats:
        """Returns the value of each `FundClass`, after these changes in its positions' values."""
        values = self.share * (self.positions.market_value + changes)
        by_class = np.bincount(self.classes, values, len(FundClass)).astype(float)
        by_class[FundClass.CASH] += self.added_cash
        return by_class

    @property
    def target_shares(self) -> Floats:
        """The allocation that rule 2 restores, by class. No shock changes it."""
        if given := self.settings.target_allocation:
            return np.array(given.shares())
        values = self.market_values()[: FundClass.UNTRADED]
        if values.sum() <= 0:  # late in a run-off, derivatives may be all that is left
            values = np.eye(len(values))[FundClass.CASH]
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
        terms.append(int(whole_terms(positions)[self.classes == FundClass.BOND].max(initial=1)))
        terms.append(longest_term(positions.take(self.classes == FundClass.UNTRADED)))
        terms += [settings.dynamic_lapse.term_years] if settings.dynamic_lapse else []
        held = np.where(positions.of(AssetClass.EQUITY_OPTION), FundClass.EQUITY, self.classes)
        indices = tuple(
            index for each, index in INDEX_OF.items() if each in held or self.target_shares[each]
        )
        return ScenarioRequirements(self.years + 1, max(terms), indices, guarantees=True)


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
