"""Times the command line as a user runs it: today's, and that of the first release."""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile, mkdtemp

import psutil
from platformdirs import user_cache_path

FIRST_RELEASE = "cf35ad1"
_ROOT = Path(__file__).parents[1]
_PACKAGES = ("engine", "flows", "reports", "tasks", "templates")
_SECONDS_BETWEEN_SAMPLES = 0.2


@dataclass(frozen=True)
class Timing:
    """Processor seconds and the peak of resident memory are sums over all its processes.

    The `own` ones are those of the command's first process alone, in which the flow runs.
    """

    seconds: float
    processor_seconds: float
    gigabytes: float
    compiled: bool
    own_seconds: float
    own_gigabytes: float
    steps: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Lidstone:
    """One version's command line. All versions use the libraries of this environment."""

    environment: Mapping[str, str] = field(default_factory=dict)

    def timed(self, *arguments: object) -> Timing:
        command = [Path(sys.executable).with_name("lidstone"), *map(str, arguments)]
        environment = {**os.environ, "PREFECT_API_URL": "", **self.environment}
        kernels = _compiled_kernels(environment)
        with TemporaryFile() as log:
            before, start = os.times(), time.perf_counter()
            process = psutil.Popen(command, stdout=log, stderr=log, env=environment)
            peak, own_seconds, own_peak = _watch_until_it_ends(process)
            seconds, after = time.perf_counter() - start, os.times()
            log.seek(0)
            printed = log.read().decode(errors="replace")
        assert process.returncode in (0, 3), printed  # 3: a control failed
        busy = sum(after[2:4]) - sum(before[2:4])
        compiled = _compiled_kernels(environment) != kernels
        return Timing(seconds, busy, peak / 1e9, compiled, own_seconds, own_peak / 1e9)

    def run(self, folder: Path, runs: Path, *options: str) -> Timing:
        """Close a folder, with the step cache that `runs` holds."""
        runs.mkdir(exist_ok=True)
        out = runs / f"run-{len(list(runs.iterdir()))}"
        timing = self.timed("run", folder, "--out", out, *options)
        steps = json.loads((out / "manifest.json").read_bytes())["steps"]
        return Timing(**vars(timing) | {"steps": {s["name"]: s["seconds"] for s in steps}})

    def run_afresh(self, folder: Path, *options: str) -> tuple[Timing, Path]:
        """Close a folder with an empty step cache and compiled kernels. Also return its `runs`."""
        timing = self.run(folder, runs := Path(mkdtemp(dir=folder.parent)), *options)
        if timing.compiled:
            timing = self.run(folder, runs := Path(mkdtemp(dir=folder.parent)), *options)
        return timing, runs

    def on_a_new_machine(self, caches: Path) -> "Lidstone":
        """Return the same with no kernels and no blank database for Prefect (on Linux)."""
        empty = dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(caches))
        return Lidstone({**self.environment, **empty})


def _compiled_kernels(environment: Mapping[str, str]) -> set[Path]:
    """Return the files of machine code. The release does not always say that it compiles."""
    folder = Path(environment.get("NUMBA_CACHE_DIR") or user_cache_path("lidstone"))
    return set(folder.glob("kernels/**/*.nbc"))


def _watch_until_it_ends(process: psutil.Popen) -> tuple[int, float, int]:
    """Return the peak bytes of all its processes, and its own processor seconds and peak bytes."""
    peak, own_seconds, own_peak = 0, 0.0, 0
    while True:
        with suppress(psutil.Error):  # a process may end while it is asked
            own_seconds = sum(process.cpu_times()[:2])
            own_peak = max(own_peak, process.memory_info().rss)
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        with suppress(psutil.TimeoutExpired):
            process.wait(_SECONDS_BETWEEN_SAMPLES)
            return peak, own_seconds, own_peak


def _write_bytecode(root: Path) -> None:
    """As an installer does."""
    for package in _PACKAGES:
        compileall.compile_dir(root / package, quiet=1)


@cache
def today() -> Lidstone:
    _write_bytecode(_ROOT)
    return Lidstone()


@cache
def release() -> Lidstone:
    """It is kept in the user's cache folder, so that its kernels are compiled only once."""
    folder = user_cache_path("lidstone") / f"release-{FIRST_RELEASE}"
    if not (marker := folder / "lidstone" / "__init__.py").exists():
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, *_PACKAGES], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(marker.parent, filter="data")
        _write_bytecode(marker.parent)
        marker.touch()  # a regular package comes before the installed one, which is a namespace
    return Lidstone({"PYTHONPATH": str(folder)})


def release_example(scratch: Path, policies: int = 12_000) -> Path:
    """Return a close folder that the release's own `init` has written in `scratch`."""
    release().timed("init", folder := scratch / f"close-{policies}", "--policies", policies)
    return folder
