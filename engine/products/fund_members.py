"""What a product gives to the with-profit fund that it belongs to."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar, NamedTuple

from ..basis.shift import BasisShift, Option
from ..core.arrays import Bools, Floats
from ..core.faults import SettingError
from ..market.scenarios.paths import ScenarioRequirements
from .policies import Policies
from .protocol import Product, S

# An obligation's last axis. STOCK is what those who stay are owed in the books, and PAID the net
# outgo; EXTRA is what PAID would change by if all who stay left too. An EARLY amount is weighted
# by the part of the year that it comes before the books close. KEPT is what the surplus gains on
# bonuses: the fall in their STOCK less what is PAID. CLAIMS get the terminal bonus.
STOCK, PAID, PAID_EARLY, EXTRA, EXTRA_EARLY, KEPT, EXTRA_KEPT, CLAIMS = range(8)
# The guarantees have no KEPT. In its place stand the bonuses of the policy file, within STOCK.
OLD_BONUSES = KEPT

# Each crediting group has a matrix that every scenario goes through.
_MOST_GROUPS = 100


class CreditingGroup(NamedTuple):
    """Policies that get the same bonus rate, and whose dynamic lapses are shocked alike.

    The bonus rate is what the fund declares beyond `technical_rate`. It applies to the share
    `compounding` of earlier bonuses too. Policyholders compare the market's rate with their total
    rate less `charge`. With a `take_up_factor` of 0 they have no dynamic lapses.
    """

    technical_rate: float
    take_up_factor: float = 1.0
    largest_take_up_fall: float = 1.0
    compounding: float = 0.0
    charge: float = 0.0

    def under(self, stress: BasisShift) -> "CreditingGroup":
        """Return the group with its dynamic lapses shocked as the stress shocks surrenders."""
        if Option.SURRENDER not in stress.options:
            return self
        return self._replace(
            take_up_factor=stress.take_up_factor, largest_take_up_fall=stress.largest_take_up_fall
        )


Obligations = Mapping[CreditingGroup, Floats]
"""[s, t, quantity], before dynamic lapses. Row 0 has the guarantees in year t; row s has what a
bonus rate of 1, declared in year s, adds to that. [s, s, STOCK] is the amount it is declared on."""


def check_groups(count: int, what: str) -> None:
    """Raise a SettingError if a portfolio has too many crediting groups."""
    if count > _MOST_GROUPS:
        cause = f"has {count:,} {what}, where a portfolio may have {_MOST_GROUPS}"
        raise SettingError("policies", cause)


def added_up(parts: Iterable[Obligations]) -> Obligations:
    total: dict[CreditingGroup, Floats] = {}
    for part in parts:
        for group, matrix in part.items():
            total[group] = total.get(group, 0) + matrix
    return total


class FundMember(Product[S]):
    """The fund is run on its members' obligations first. They then find its declarations in the
    economy, and are valued at those like any other product."""

    bonuses_earn_interest: ClassVar[bool] = True
    """Whether a declared bonus earns a guaranteed rate, which the FDB's bounds do not allow for."""

    @property
    @abstractmethod
    def fund(self) -> str: ...

    @abstractmethod
    def years(self, policies: Policies) -> int: ...

    @abstractmethod
    def provisions(self, policies: Policies) -> Floats:
        """Return each row's statutory reserve and declared bonuses today."""

    def requirements(self, policies: Policies) -> ScenarioRequirements:
        return ScenarioRequirements(self.years(policies), guarantees=True)

    def book_amounts(self, policies: Policies) -> Mapping[str, Floats]:
        return {"book provisions": self.provisions(policies)}

    @abstractmethod
    def obligations(
        self,
        policies: Policies,
        years: int,
        stress: BasisShift,
        leaving: float,
        threads: int | None,
    ) -> Obligations:
        """Return what the policies are owed, if the share `leaving` of each surrenders today."""

    def obligations_after_discontinuance(
        self,
        policies: Policies,
        years: int,
        stress: BasisShift,
        share: float,
        to_paid_up: Bools,
        threads: int | None,
    ) -> Obligations:
        """Return what the policies are owed, if `share` of each is discontinued today.

        In the rows of `to_paid_up` that share becomes paid-up, and in the others it surrenders.
        """
        if not share or not to_paid_up.any():
            return self.obligations(policies, years, stress, share, threads)
        before = policies.take(to_paid_up)
        after = self.paid_up(before)
        assert after is not None
        parts = (
            (policies.take(~to_paid_up), share),
            (before.with_columns(count=(1 - share) * before["count"]), 0.0),
            (after.with_columns(count=share * after["count"]), 0.0),
        )
        return added_up(
            self.obligations(rows, years, stress, leaving, threads)
            for rows, leaving in parts
            if len(rows)
        )
