"""python -m benchmarks [NAME…] [--json]"""

import argparse
import json
import sys
from dataclasses import asdict

from benchmarks.measure import Entry, in_own_process, run_one

NAMES = (
    "term",
    "traditional",
    "own_product",
    "annuity",
    "scenarios",
    "savings",
    "floors",
    "fund",
    "fund_management",
    "assets",
    "multi_state",
    "compression",
    "reading",
    "filing",
    "kernels",
    "sensitivities",
    "check",
    "example",
    "first_run",
    "close",
    "growth",
    "forward",
    "cluster",
    "ten_million",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"unknown: {', '.join(sorted(unknown))}; known: {', '.join(NAMES)}")

    entries = []
    for name in arguments.names or NAMES:
        print(f"Running {name}", file=sys.stderr)
        try:
            entries += (measured := in_own_process(run_one, name))
        except ModuleNotFoundError as error:
            sys.exit(f"{error}. The peers are the group 'bench': python3 start.py bench")
        for entry in measured:
            print(_line(entry), file=sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        print(json.dumps([asdict(entry) for entry in entries], indent=1))


def _line(entry: Entry) -> str:
    verdict = "met" if entry.met else "MISSED"
    target = "" if entry.target is None else f"target {entry.target:g}, {verdict}"
    return f"{entry.name:<68}{entry.value:>12.4g}  {target}"


if __name__ == "__main__":
    main()
