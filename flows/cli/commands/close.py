"""`lidstone run` and `lidstone demo`."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

from ....engine.example.company import write_example
from ....engine.example.quarters import QUARTERS, write_two_quarters
from ....engine.inputs.close_folder import load_close
from ....engine.inputs.files import CLOSE_FILE
from ....engine.inputs.loaded_close import LoadedClose
from ....engine.results.results import Results
from ....reports.estimates import marked
from ....reports.figures import amount
from ....reports.headline import headline
from ....tasks.run_folder import Request, Run, refuse_existing
from ....tasks.service import RUNS
from ...server.process import Server
from .. import terminal
from .running import print_outputs, with_prefect


def demo(server: Server, folder: Path, quarters: int, *, as_json: bool) -> bool:
    names, passed = QUARTERS[-quarters:], True
    if all((folder / name / CLOSE_FILE).exists() for name in names):
        terminal.err.print(f"Using {folder / names[-1]} as it is.")
    elif quarters == 1:
        write_example(folder / names[-1])
    else:
        write_two_quarters(folder)
    with with_prefect(server, "close"):
        for name in names:
            close = load_close(folder / name)
            named = folder / RUNS / f"{close.settings.valuation_date}-run"
            out, results = _close(
                close, folder / name, named, Request(), report=True, numbered=True
            )
            passed &= not results.failed_controls
    _show(out, results, as_json=as_json)
    return passed


def run(
    server: Server,
    folder: Path,
    out: Path | None,
    overrides: Sequence[str],
    request: Request,
    *,
    report: bool,
    as_json: bool,
) -> bool:
    """Run the flow, print its outcome, and return whether every control passed."""
    with terminal.progress():  # bad input is refused before anyone waits for Prefect
        close = load_close(folder, overrides)
    if out:
        refuse_existing(out)
    named = out or Path(RUNS, f"{close.settings.valuation_date}-run")
    with with_prefect(server, "close"):
        out, results = _close(close, folder, named, request, report=report, numbered=out is None)
    _show(out, results, as_json=as_json)
    return not results.failed_controls


def _close(
    close: LoadedClose, folder: Path, out: Path, request: Request, *, report: bool, numbered: bool
) -> tuple[Path, Results]:
    from ....tasks.steps import already_read
    from ...close import quarterly_close

    arguments = (folder.absolute(), out.absolute(), list(close.overrides), report, *request)
    with already_read(close):
        written = out.with_name(cast(Path, quarterly_close(*arguments, numbered)).name)
    return written, Run(written).results


def _show(out: Path, results: Results, *, as_json: bool) -> None:
    if as_json:
        terminal.print_json(results.model_dump(mode="json"))
    else:
        _summarise(results)
    print_outputs(out, as_json=as_json)


def _summarise(results: Results) -> None:
    portfolios = marked(results).portfolios
    rows = [[n, f"{p.policies:,}", str(amount(p.best_estimate))] for n, p in portfolios.items()]
    rows += [[name, "", str(figure)] for name, figure in headline(results)]
    title = f"{results.company}, {results.valuation_date}"
    terminal.print_table([terminal.printable(title), "Policies", results.currency], rows)
    terminal.print_verdicts(results.controls, results.findings)
