"""Hashes of the code that computes a figure: for the cache, the manifest and the workers."""

from functools import cache
from importlib.metadata import version
from pathlib import Path

from .. import engine, reports, templates
from ..engine.core.values import package_hash, source_hash
from ..engine.products.catalogue import offer_of


@cache
def code_hash() -> str:
    """Changes with any file of the engine, and with the layout of the entries."""
    return source_hash(Path(engine.__file__).parent, Path(__file__).parent)


def rendering_code() -> list[str]:
    """Changes with whatever turns the same results into other documents."""
    own = source_hash(Path(reports.__file__).parent, Path(templates.__file__).parent)
    return [own, *map(version, ("jinja2", "matplotlib", "weasyprint", "xlsxwriter"))]


def product_code(name: str) -> str | None:
    """The version and the source hash of the package that offers a product, if another does."""
    if (offer := offer_of(name)) is None:
        return None
    package = f"{offer.dist.name} {offer.dist.version}" if offer.dist else offer.module
    return f"{package}, SHA-256 {package_hash(offer.module)}"
