"""Hashes of the code that computes a figure: for the cache, the manifest and the workers."""

from functools import cache
from pathlib import Path

from .. import engine
from ..engine.core.values import package_hash, source_hash
from ..engine.products.catalogue import offer_of


@cache
def code_hash() -> str:
    """Changes with any file of the engine, and with the layout of the entries."""
    return source_hash(Path(engine.__file__).parent, Path(__file__).parent)


def product_code(name: str) -> str | None:
    """The version and the source hash of the package that offers a product, if another does."""
    if (offer := offer_of(name)) is None:
        return None
    package = f"{offer.dist.name} {offer.dist.version}" if offer.dist else offer.module
    return f"{package}, SHA-256 {package_hash(offer.module)}"
