"""Hashes of the code that computes a figure: for the cache, the manifest and the workers."""

import hashlib
import inspect
from functools import cache
from importlib import import_module
from pathlib import Path

from .. import engine
from ..engine.products.catalogue import offer_of


def source_hash(*folders: Path) -> str:
    """Of data files too, which a product may read."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and "__pycache__" not in path.relative_to(folder).parts:
                digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


@cache
def code_hash() -> str:
    """Changes with any file of the engine, and with the layout of the entries."""
    return source_hash(Path(engine.__file__).parent, Path(__file__).parent)


def product_code(name: str) -> str | None:
    """The version and the source hash of the package that offers a product, if another does."""
    if (offer := offer_of(name)) is None:
        return None
    file = Path(inspect.getfile(import_module(offer.module)))
    depth = offer.module.count(".") + (file.name == "__init__.py")
    digest = (
        source_hash(file.parents[depth - 1])
        if depth
        else hashlib.sha256(file.read_bytes()).hexdigest()
    )
    package = f"{offer.dist.name} {offer.dist.version}" if offer.dist else offer.module
    return f"{package}, SHA-256 {digest}"
