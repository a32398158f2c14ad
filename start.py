#!/usr/bin/env python3
"""Sets up .venv if need be, then runs a command in it. It needs nothing but Python.

python3 start.py demo      any lidstone command
python3 start.py test      the quick tests; further arguments go to pytest, such as -m slow
python3 start.py bench     the benchmarks, with their peers
python3 start.py setup     only the set-up
"""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
CONSTRAINTS = ROOT / "constraints.txt"


def call(*command: object) -> None:
    # Standard output is kept for the command that the user asked for.
    if subprocess.call([str(part) for part in command], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The set-up failed at: " + " ".join(map(str, command)))


def has(module: str) -> bool:
    probe = [str(PYTHON), "-c", f"import {module}"]
    return PYTHON.exists() and subprocess.run(probe, capture_output=True).returncode == 0


def set_up(group: str) -> None:
    pinned = CONSTRAINTS.read_bytes()
    wanted = hashlib.sha256(pinned + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT))
    stamp = VENV / f"installed-{group}"
    if stamp.exists() and stamp.read_text() == wanted.hexdigest():
        return
    print(f"Installing into {VENV}. This happens once.", file=sys.stderr)
    if not has("uv"):
        if not has("pip"):
            call(sys.executable, "-m", "venv", VENV)
        (uv,) = re.findall(r"^uv==\S+", pinned.decode(), re.MULTILINE)
        call(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", uv)
    install = ("pip", "install", "--quiet", "--compile-bytecode", "--python", PYTHON)
    call(PYTHON, "-m", "uv", *install, "-c", CONSTRAINTS.name, "--group", group, "-e", ".")
    stamp.write_text(wanted.hexdigest())


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  (this runs before anything has checked)
        sys.exit("Lidstone needs Python 3.11 or later.")
    name = arguments[0] if arguments else "--help"
    set_up("bench" if name == "bench" else "dev")
    if name == "setup":
        return 0
    if name in ("test", "bench"):
        module = ["pytest", "-m", "not slow"] if name == "test" else ["benchmarks"]
        return subprocess.call([str(PYTHON), "-m", *module, *arguments[1:]], cwd=ROOT)
    return subprocess.call([str(BIN / "lidstone"), *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
