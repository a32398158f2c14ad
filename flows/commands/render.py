"""`lidstone render`."""

from pathlib import Path

from lidstone.engine.faults import Fault, InputError
from lidstone.flows import terminal
from lidstone.reports.render import REPORT_FILES, render
from lidstone.tasks.run_folder import Run, refuse_existing


def render_again(folder: Path, out: Path) -> None:
    run = Run(folder)
    results, manifest = run.results(), run.manifest()
    if out.resolve().is_relative_to(folder.resolve()):
        raise InputError(Fault(str(out), "lies in the run folder, which is never changed"))
    for name in REPORT_FILES:
        refuse_existing(out / name)
    out.mkdir(parents=True, exist_ok=True)
    with terminal.progress():
        render(results, manifest, out)
    for name in REPORT_FILES:
        if (out / name).exists():
            terminal.out.print(str(out / name))
