"""`lidstone render`."""

from pathlib import Path

from ....engine.core.processes import ProcessPool
from ....reports.render import REPORT_FILES, TEMPLATES, render
from ....tasks.folders import appearing_in
from ....tasks.run_folder import Run
from .. import terminal


def render_again(folder: Path, out: Path) -> None:
    run = Run(folder)
    results, manifest = run.results, run.manifest
    for name in (*REPORT_FILES, TEMPLATES):
        run.refuse_as_output(out / name)
    with terminal.progress(), appearing_in(out) as scratch, ProcessPool.for_cores() as pool:
        render(results, manifest, scratch, pool=pool)
    for name in REPORT_FILES:
        if (out / name).exists():
            terminal.out.print(str(out / name))
