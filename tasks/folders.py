"""Folders that appear whole or not at all, even if the process is killed."""

import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

_NEARLY_FULL = 1 << 20
_FILE_MANAGERS_FILES = (".ds_store", "thumbs.db", "desktop.ini")


@contextmanager
def staging_in(workshop: Path) -> Iterator[Path]:
    """Yield a folder to build in. Its lock tells a living owner from one that was killed."""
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
    """Remove what killed processes have left, and return the number of folders still in use."""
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
    """Rename a folder to the first free name, and return that. Two that race get one each."""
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


def is_clutter(name: str) -> bool:
    """Return whether the file managers of macOS or Windows leave files of this name behind."""
    last = Path(name).name.casefold()
    return last in _FILE_MANAGERS_FILES or last.startswith("._")


def hashes(folder: Path, *, with_clutter: bool = False) -> dict[str, str]:
    """Return the SHA-256 of every file below a folder, by relative path."""
    found = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file() and (with_clutter or not is_clutter(path.name)):
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            found[path.relative_to(folder).as_posix()] = digest
    return found


@contextmanager
def appearing_file(out: Path) -> Iterator[Path]:
    """Yield a path that becomes `out` once written. Half a table would read as a smaller one."""
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{out.name}.partial")
    try:
        yield partial
        partial.rename(out)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def appearing_in(out: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose content moves to `out` once all of it is written.

    A new `out` appears whole. In one that exists already, each file or folder appears whole.
    """
    with TemporaryDirectory(prefix="lidstone-") as scratch:
        yield Path(scratch)
        # Only a rename within one disk is atomic, so the content is first copied near its place.
        with staging_in(out if out.is_dir() else out.parent) as staging:
            content = staging / "content"
            shutil.copytree(scratch, content)
            shutil.copymode(staging, content)  # a temporary folder is its owner's alone
            if out.is_dir():
                for each in list(content.iterdir()):
                    publish(each, [out / each.name])
            else:
                publish(content, [out])
