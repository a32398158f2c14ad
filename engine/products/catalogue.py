"""The products that a close can name."""

from typing import Any

from lidstone.engine.products.annuity.product import Annuity
from lidstone.engine.products.protocol import Product
from lidstone.engine.products.term.product import Term


def products() -> dict[str, type[Product[Any]]]:
    return {"term": Term, "annuity": Annuity}
