"""Folders that appear whole or not at all."""

import hashlib
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def appearing(target: Path) -> Iterator[Path]:
    """A hidden folder beside `target`, which takes its name if the block succeeds."""
    staging = target.with_name(f".partial-{secrets.token_hex(6)}")
    staging.mkdir(parents=True)
    try:
        yield staging
        if target.exists():
            raise FileExistsError(f"{target} appeared while it was being written")
        staging.rename(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def hashes(folder: Path) -> dict[str, str]:
    """The SHA-256 of every file below a folder, by relative path."""
    found = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            found[path.relative_to(folder).as_posix()] = digest
    return found


@contextmanager
def appearing_file(out: Path) -> Iterator[Path]:
    """Under another name until it is whole: half a table would be read as a smaller one."""
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{out.name}.partial")
    try:
        yield partial
        partial.rename(out)
    finally:
        partial.unlink(missing_ok=True)
