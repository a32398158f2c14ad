"""`lidstone study`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.study import Study
from lidstone.flows import terminal
from lidstone.flows.commands.running import print_outputs, with_prefect
from lidstone.flows.server import Server
from lidstone.tasks.run_folder import STUDY, refuse_existing


def study(
    server: Server,
    name: str,
    folder: Path,
    out: Path,
    overrides: Sequence[str],
    *,
    as_json: bool,
    **options: Any,
) -> bool:
    """Whether every control passed."""
    refuse_existing(out)
    load_close(folder, overrides)  # bad input is refused before anyone waits for Prefect
    with with_prefect(server, "studies") as flows:
        flow = getattr(flows, f"{name}_study")
        flow(folder.absolute(), out.absolute(), list(overrides), **options)
    found = Study[Any].model_validate_json((out / STUDY).read_bytes())
    if as_json:
        terminal.print_json(found.model_dump(mode="json"))
    else:
        terminal.print_verdicts(found.controls, [])
    print_outputs(out, as_json=as_json)
    return all(control.passed for control in found.controls)
