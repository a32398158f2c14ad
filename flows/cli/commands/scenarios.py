"""`lidstone scenarios`."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow.csv

from ....engine.close.plan import base_economy
from ....engine.inputs.close_folder import load_close
from ....engine.market.scenarios.export import scenario_rows
from ....engine.market.scenarios.paths import ScenarioRequirements, ScenarioSet
from ....tasks.folders import appearing_file
from ....tasks.run_folder import refuse_existing
from .. import terminal


def export(folder: Path, out: Path, overrides: Sequence[str], *, as_json: bool) -> bool:
    """Write the scenarios, and return whether they passed their controls."""
    refuse_existing(out)
    close = load_close(folder, overrides)
    economy, notes = base_economy(close)
    whole_curve = ScenarioRequirements(max(len(economy.curve.whole_years()), 1))
    scenarios = economy.scenarios(close.requirements or whole_curve)
    _write(scenarios, out)
    if as_json:
        size = {"count": scenarios.count, "years": scenarios.years}
        content = notes.model_dump(mode="json")
        terminal.print_json((content.pop("result") or size) | content)
    else:
        terminal.print_verdicts(notes.controls, notes.findings)
    console = terminal.err if as_json else terminal.out
    console.print(f"Wrote {out}: scenarios {scenarios.count:,}, years {scenarios.years}.")
    return all(control.passed for control in notes.controls)


def _write(scenarios: ScenarioSet, out: Path) -> None:
    with appearing_file(out) as partial, partial.open("wb") as file:
        for number, rows in enumerate(scenario_rows(scenarios)):
            if number == 0:
                file.write(",".join(rows.column_names).encode() + b"\n")
            pyarrow.csv.write_csv(rows, file, pyarrow.csv.WriteOptions(include_header=False))
