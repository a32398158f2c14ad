"""What only some products can do. A product inherits from each capability that it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..assets.positions import Positions
from ..core.arrays import Floats
from ..core.faults import Objection
from .multi_state.contracts.contract import Contract
from .policies import Policies
from .protocol import Economy, Product


class HoldsLinkedAssets(ABC):
    """Its benefits follow assets that are held for the policyholders."""

    @abstractmethod
    def linked_assets(self, policies: Policies) -> Positions:
        """Return those assets. The projection must follow `economy.shock` on them."""

    @abstractmethod
    def at_prices(self, policies: Policies, values: Callable[[Positions], Floats]) -> Policies:
        """Return the policies after `values` prices those assets, or the same if none moved."""

    @abstractmethod
    def grown(self, policies: Policies, factors: Sequence[float]) -> Policies:
        """Return the policies with each of their `book_amounts` times its factor."""

    @abstractmethod
    def capital_objections(self, currency: str) -> Iterator[Objection]:
        """Yield the settings that market risk needs and lacks, in a close of this currency."""


class TakesSuppliedFdb(ABC):
    """The user may supply its future discretionary benefits (FDB) as one amount."""

    @abstractmethod
    def supplied_discretionary(self, policies: Policies) -> Floats | None:
        """Return each row's share of that amount, or None if none is supplied."""

    @abstractmethod
    def with_supplied_discretionary(self, amount: float) -> "Product[Any]":
        """Return the same product with another such amount."""


class Unbundles(ABC):
    """Its contracts may hold both health and life benefits (Art. 55(7))."""

    @abstractmethod
    def unbundled(
        self, policies: Policies, economy: Economy
    ) -> Sequence[tuple[Product[Any], Policies]]:
        """Return a product with its rows for each line of business, or nothing if there is one.

        The values of the parts add up to those of the whole.
        """


class HasWorstCase:
    """It has a multi-state contract with bands, and gives the figure WORST_CASE by policy."""

    contract: Contract
