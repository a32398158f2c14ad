"""The step cache: a folder of open-format files per result, named by what the result depends on."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from ..engine.core.faults import Fault, InputError
from .fingerprints import code_hash
from .folders import hashes, staging_in, sweep

CACHE_FOLDER = ".lidstone-cache"
NUMERICAL_LIBRARIES = (
    "numpy",
    "numba",
    "scipy",
    "scikit-learn",
    "statsmodels",
    "pandas",
    "pyarrow",
)
_CONTENTS = "contents.json"


@dataclass(frozen=True)
class CacheEntry:
    """A stored result."""

    key: str
    folder: Path
    was_cached: bool


@dataclass(frozen=True)
class StepCache:
    root: Path

    @classmethod
    def beside(cls, out: Path) -> "StepCache":
        return cls(out.parent / CACHE_FOLDER)

    def entry(
        self,
        depends_on: object,
        write: Callable[[Path], None],
        usable: Callable[[Path], bool] = Path.exists,
    ) -> CacheEntry:
        """The stored result, from `write` unless it is there, whole and usable."""
        description = json.dumps([code_hash(), _libraries(), depends_on], default=str)
        key = hashlib.sha256(description.encode()).hexdigest()
        folder = self.root / key[:32]
        # A close that needs what another is computing waits for it.
        with staging_in(self.root) as staging, FileLock(folder.with_suffix(".lock")):
            if _is_whole(folder) and usable(folder):
                os.utime(folder)
                return CacheEntry(key, folder, was_cached=True)
            shutil.rmtree(folder, ignore_errors=True)
            write(staging)
            (staging / _CONTENTS).write_text(json.dumps(hashes(staging)), encoding="utf-8")
            staging.rename(folder)
        return CacheEntry(key, folder, was_cached=False)

    def prune(self, days: float) -> tuple[int, int]:
        """Removes the entries that were not used for so long. Gives their number and bytes."""
        if sweep(self.root):
            raise InputError(
                Fault(str(self.root), "is in use by a close; prune it when that has ended")
            )
        limit, entries = time.time() - 86_400 * days, self.root.glob("[0-9a-f]" * 32)
        old = [folder for folder in entries if folder.stat().st_mtime <= limit]
        size = sum(file.stat().st_size for folder in old for file in folder.rglob("*"))
        for folder in old:
            shutil.rmtree(folder)
            folder.with_suffix(".lock").unlink(missing_ok=True)
        return len(old), size


@cache
def _libraries() -> list[str]:
    return [version(name) for name in NUMERICAL_LIBRARIES]


def _is_whole(folder: Path) -> bool:
    with suppress(OSError, ValueError):
        listed = json.loads((folder / _CONTENTS).read_bytes())
        return bool(listed == {n: h for n, h in hashes(folder).items() if n != _CONTENTS})
    return False
