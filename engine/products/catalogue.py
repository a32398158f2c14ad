"""The products that a close can name: Lidstone's own, and those that installed packages offer."""

from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ..core.faults import SettingError, suggest
from .annuity.product import Annuity
from .external import External
from .multi_state.product import MultiState
from .protocol import Product
from .savings_account.product import SavingsAccount
from .term.product import Term
from .traditional.product import Traditional
from .traditional.with_profit.product import TraditionalWithProfit
from .unit_linked.product import UnitLinked
from .universal_life.product import UniversalLife
from .with_profit.product import WithProfit

ENTRY_POINTS = "lidstone.products"


def products() -> dict[str, type[Product[Any]]]:
    """Return Lidstone's own products by name."""
    return {
        "traditional": Traditional,
        "term": Term,
        "annuity": Annuity,
        "universal_life": UniversalLife,
        "unit_linked": UnitLinked,
        "with_profit": WithProfit,
        "savings_account": SavingsAccount,
        "traditional_with_profit": TraditionalWithProfit,
        "multi_state": MultiState,
        "external": External,
    }


def can_be_scaled(product: Product[Any]) -> bool:
    """Return False for supplied figures, and for a product whose settings are a user's own."""
    return type(product) in products().values() and not isinstance(product, External)


def offer_of(name: str) -> EntryPoint | None:
    """Return another package's entry point for this name, or None for a product of Lidstone's."""
    if name in products():
        return None
    offers = entry_points(group=ENTRY_POINTS)
    named = list(offers.select(name=name))
    if not named:
        cause = f"unknown product '{name}'" if name else "is missing"
        raise SettingError("product", f"{cause}; {suggest(name, [*products(), *offers.names])}")
    if len(named) > 1:
        values = " and ".join(offer.value for offer in named)
        raise SettingError("product", f"'{name}' is offered more than once: {values}")
    return named[0]


def find_product(name: str) -> type[Product[Any]]:
    if (offer := offer_of(name)) is None:
        return products()[name]
    try:
        found = offer.load()
    except Exception as error:  # whatever another package's import raises
        raise SettingError("product", f"{offer.value} cannot be loaded: {error!r}") from error
    if not (isinstance(found, type) and issubclass(found, Product)):
        raise SettingError("product", f"{offer.value} is not a product of Lidstone's protocol")
    lacks = [n for n in ("title", "settings_type", "columns") if not hasattr(found, n)]
    if lacks := [*lacks, *sorted(found.__abstractmethods__)]:
        raise SettingError("product", f"{offer.value} lacks {', '.join(lacks)}")
    return found
