"""Folders that appear whole or not at all, even if the process is killed."""

import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_NEARLY_FULL = 1 << 20


@contextmanager
def staging_in(workshop: Path) -> Iterator[Path]:
    """A folder to build in. Its lock tells a living owner from one that was killed."""
    staging = workshop / f".partial-{secrets.token_hex(6)}"
    lock = staging.with_suffix(".lock")
    try:
        workshop.mkdir(parents=True, exist_ok=True)
        with FileLock(lock):
            staging.mkdir()
            yield staging
    except Exception as error:
        # Libraries wrap a failed write in errors of their own, so ask the disk too.
        known = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if known or (workshop.is_dir() and shutil.disk_usage(workshop).free < _NEARLY_FULL):
            cause = f"The disk that holds {workshop.parent} is full, so nothing was stored"
            raise OSError(
                errno.ENOSPC, f"{cause}. Free some space, as with 'lidstone prune'"
            ) from error
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        with suppress(OSError):
            lock.unlink()


def sweep(workshop: Path) -> int:
    """Removes what killed processes have left, and counts the folders that are still in use."""
    living = 0
    for staging in filter(Path.is_dir, list(workshop.glob(".partial-*"))):
        try:
            with FileLock(lock := staging.with_suffix(".lock"), timeout=0):
                shutil.rmtree(staging, ignore_errors=True)
            lock.unlink(missing_ok=True)
        except Timeout:
            living += 1
    return living


def publish(staging: Path, names: Iterable[Path]) -> Path:
    """Under the first name that is free. Of two that race for a name, one moves on to the next."""
    for path in filter(Path.is_file, staging.rglob("*")):
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    for target in names:
        try:
            if not target.exists():
                return staging.rename(target)
        except OSError:
            if not target.exists():
                raise
    raise FileExistsError(f"{target} appeared while it was being written")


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
