"""`lidstone study`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ....engine.inputs.close_folder import load_close
from ....engine.results.study import Study
from ....tasks.run_folder import STUDY, refuse_existing
from ...server.process import Server
from .. import terminal
from .running import print_outputs, with_prefect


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
    """Run the flow, print its outcome, and return whether every control passed."""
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
