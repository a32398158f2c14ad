"""`lidstone run` and `lidstone demo`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from lidstone.engine.example.company import write_example
from lidstone.engine.example.quarters import QUARTERS, write_two_quarters
from lidstone.engine.inputs.close import Close, load_close
from lidstone.engine.inputs.reading import CLOSE_FILE
from lidstone.engine.results import Results
from lidstone.flows import terminal
from lidstone.reports.headline import headline
from lidstone.tasks.run_folder import Request, Run, refuse_existing
from lidstone.tasks.service import RUNS


def demo(folder: Path, quarters: int, *, as_json: bool) -> bool:
    names, passed = QUARTERS[-quarters:], True
    if all((folder / name / CLOSE_FILE).exists() for name in names):
        terminal.err.print(f"Using {folder / names[-1]} as it is.")
    elif quarters == 1:
        write_example(folder / names[-1])
    else:
        write_two_quarters(folder)
    with with_prefect():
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
    folder: Path,
    out: Path | None,
    overrides: Sequence[str],
    request: Request,
    *,
    report: bool,
    as_json: bool,
) -> bool:
    """Whether every control passed."""
    close = load_close(folder, overrides)  # bad input is refused before anyone waits for Prefect
    if out:
        refuse_existing(out)
    named = out or Path(RUNS, f"{close.settings.valuation_date}-run")
    with with_prefect():
        out, results = _close(close, folder, named, request, report=report, numbered=out is None)
    _show(out, results, as_json=as_json)
    return not results.failed_controls


def _close(
    close: Close, folder: Path, out: Path, request: Request, *, report: bool, numbered: bool
) -> tuple[Path, Results]:
    from lidstone.flows.close import quarterly_close
    from lidstone.tasks.steps import already_read

    arguments = (folder.absolute(), out.absolute(), list(close.overrides), report, *request)
    with already_read(close):
        state = quarterly_close(*arguments, numbered, return_state=True)
    written = out.with_name(folder_of(state).name)
    return written, Run(written).results


def folder_of(state: Any) -> Path:
    """What a flow wrote. A failed control is no reason to hold that back; any other failure is."""
    from lidstone.tasks.announcing import CONTROL_FAILED

    return Path(state.result(raise_on_failure=state.name != CONTROL_FAILED))


def _show(out: Path, results: Results, *, as_json: bool) -> None:
    if as_json:
        terminal.print_json(results.model_dump(mode="json"))
    else:
        _summarise(results)
    print_outputs(out, as_json=as_json)


@contextmanager
def with_prefect() -> Iterator[None]:
    """Import a flow only inside this."""
    with terminal.progress():
        # The terminal shows our own progress and errors; a server still gets Prefect's logs.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        from lidstone.flows.server import prefect_server

        with prefect_server(lambda: import_module("lidstone.flows.close")):
            yield


def print_outputs(out: Path, *, as_json: bool) -> None:
    console = terminal.err if as_json else terminal.out
    console.print(f"Run folder: {out}")
    for path in sorted(out.glob("report.*")):
        console.print(f"Report:     {path}")


def _summarise(results: Results) -> None:
    portfolios = results.portfolios
    rows = [[n, f"{p.policies:,}", f"{p.best_estimate:,.0f}"] for n, p in portfolios.items()]
    rows += [[name, "", str(figure)] for name, figure in headline(results)]
    title = f"{results.company}, {results.valuation_date}"
    terminal.print_table([terminal.printable(title), "Policies", results.currency], rows)
    terminal.print_verdicts(results.controls, results.findings)
