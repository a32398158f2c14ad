"""`lidstone run` and `lidstone demo`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lidstone.engine.example.company import write_example
from lidstone.engine.inputs.close import load_close
from lidstone.engine.inputs.reading import CLOSE_FILE
from lidstone.engine.results import Results
from lidstone.flows import terminal
from lidstone.reports.figures import amount, percent
from lidstone.tasks.run_folder import Run, new_run_name, refuse_existing


def demo(folder: Path, *, as_json: bool) -> bool:
    inputs = folder / "2026Q2"
    if (inputs / CLOSE_FILE).exists():
        terminal.err.print(f"Using {inputs} as it is.")
    else:
        write_example(inputs)
    return run(inputs, None, [], report=True, as_json=as_json, runs=folder / "runs")


def run(
    folder: Path,
    out: Path | None,
    overrides: Sequence[str],
    *,
    report: bool,
    as_json: bool,
    runs: Path = Path("runs"),
) -> bool:
    """Whether every control passed."""
    # Bad input is refused here, before anyone has to wait for Prefect.
    dated = load_close(folder, overrides).settings.valuation_date
    out = out or new_run_name(runs, dated)
    refuse_existing(out)
    with with_prefect():
        from lidstone.flows.close import quarterly_close

        quarterly_close(folder.absolute(), out.absolute(), list(overrides), report)
    results = Run(out).results()
    if as_json:
        terminal.print_json(results.model_dump(mode="json"))
    else:
        _summarise(results)
    print_outputs(out, as_json=as_json)
    return not results.failed_controls


@contextmanager
def with_prefect() -> Iterator[None]:
    """Import a flow only inside this."""
    with terminal.progress():
        # The terminal shows our own progress and errors; a server still gets Prefect's logs.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        from lidstone.flows.server import prefect_server

        with prefect_server():
            yield


def print_outputs(out: Path, *, as_json: bool) -> None:
    console = terminal.err if as_json else terminal.out
    console.print(f"Run folder: {out}")
    for path in sorted(out.glob("report.*")):
        console.print(f"Report:     {path}")


def _summarise(results: Results) -> None:
    portfolios = results.portfolios
    rows = [[n, f"{p.policies:,}", f"{p.best_estimate:,.0f}"] for n, p in portfolios.items()]
    rows += [
        ["Best estimate", "", f"{results.technical_provisions.best_estimate:,.0f}"],
        ["Life underwriting risk", "", f"{results.scr.life.total:,.0f}"],
    ]
    if results.solvency:
        figures = {
            "Risk margin": amount(results.technical_provisions.risk_margin),
            "Eligible own funds": amount(results.own_funds.eligible_for_scr),
            "SCR": amount(results.scr.total),
            "MCR": amount(results.mcr.total),
            "Solvency ratio": percent(results.solvency_ratio, 1),
        }
        rows[-1:] = [[name, "", str(figure)] for name, figure in figures.items()]
    title = f"{results.company}, {results.valuation_date}"
    terminal.print_table([terminal.printable(title), "Policies", results.currency], rows)
    terminal.print_verdicts(results.controls, results.findings)
