"""Keeps a large close's memory to that of the portfolios which are being valued."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Semaphore

import numpy as np
import pyarrow as pa

from ..engine.products.policies import CHUNK_ROWS
from ..engine.valuation.close import Close
from .folders import staging_in
from .mapped import read_array, read_columns, release_pages, write_columns

MOST_ROWS_IN_MEMORY = 2_000_000
# A policy takes about 1 kB while its portfolio is valued.
_MOST_ROWS_IN_WORK = 3_500_000

Execute = Callable[[Callable[[], None]], None]
"""Does a piece of work that leaves its result in files."""


def here(work: Callable[[], None]) -> None:
    work()


@contextmanager
def within_memory(close: Close, workshop: Path) -> Iterator[Execute]:
    """Yield how to do the close's steps. A large close does few at once, with policies on disk."""
    sizes = [len(each.population) for each in close.portfolios.values()]
    if sum(sizes) <= MOST_ROWS_IN_MEMORY:
        yield here
        return
    turns = Semaphore(max(_MOST_ROWS_IN_WORK // max(sizes), 1))

    def in_turn(work: Callable[[], None]) -> None:
        with turns:
            work()
            give_back()

    with staging_in(workshop) as folder:
        move_to_disk(close, folder)
        yield in_turn


def move_to_disk(close: Close, folder: Path) -> None:
    """Have each portfolio of more than one chunk read its policies from a file in this folder."""
    for number, portfolio in enumerate(close.portfolios.values()):
        if len(held := portfolio.population) > CHUNK_ROWS:
            arrays = held.ids, held.rows, *held.columns.values()
            path = folder / f"{number}.arrow"
            write_columns(path, {str(place): each for place, each in enumerate(arrays)})
            ids, rows, *columns = read_columns(path).values()
            # In place, so that all who hold the policies let go of the arrays. No value changes.
            vars(held).update(
                ids=ids, rows=rows, columns=dict(zip(held.columns, columns, strict=True))
            )
            if portfolio.by_id is not None:
                np.save(path := folder / f"{number}.npy", portfolio.by_id)
                vars(portfolio)["by_id"] = read_array(path)
    give_back()


def give_back() -> None:
    """Return to the system the mapped pages, and what the allocators keep for later."""
    release_pages()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only the GNU C library has it
            ctypes.CDLL(None).malloc_trim(0)
