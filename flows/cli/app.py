"""The command line. Imports wait inside the commands, so that --help answers at once."""

import atexit
import datetime
import gc
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, CycloptsError, Parameter, validators

from ...engine.core.faults import Fault, InputError
from ..server.process import Server
from .encoding import tolerate_any_encoding
from .options import CONTROL_FAILED, DONE, FAILED, REFUSED, Json, Overrides
from .studies import study

app = App(
    name="lidstone",
    help="The quarterly Solvency II close of a life insurer.",
    help_epilogue="Exit codes: 0 done; 2 input refused; 3 a control failed; 1 anything else.",
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)


@app.command
def demo(
    folder: Path = Path("demo"), /, *, quarters: Literal[1, 2] = 1, as_json: Json = False
) -> int:
    """Write the example company and close its quarter.

    Args:
        folder: Where the close folder and the runs go.
        quarters: With 2, the quarter before is closed too, and the report explains the change.
    """
    with Server() as server:
        from .commands import close

        return DONE if close.demo(server, folder, quarters, as_json=as_json) else CONTROL_FAILED


@app.command
def init(
    folder: Path,
    /,
    *,
    policies: int = 12_000,
    seed: int = 1,
    quarters: Literal[1, 2] = 1,
    date: datetime.date | None = None,
) -> None:
    """Write the example company's close folder.

    Args:
        folder: Where to write it. No file is overwritten.
        policies: Synthetic policies, in all portfolios together.
        seed: Seed of the synthetic data.
        quarters: With 2, the folder gets a close folder for each, as `serve` wants them.
        date: The valuation date, if not 2026-06-30: any quarter's end.
    """
    from ...engine.example.company import write_example
    from ...engine.example.dates import OTHER_DAY
    from ...engine.example.part import VALUATION_DATE
    from ...engine.example.quarters import write_two_quarters

    if quarters == 1:
        write_example(folder, policies, seed, date or VALUATION_DATE)
    elif date in (None, VALUATION_DATE):
        write_two_quarters(folder, policies, seed)
    else:
        raise InputError(Fault("--date", f"must be {VALUATION_DATE} with --quarters 2"))
    if date not in (None, VALUATION_DATE):
        print(f"The market data are of another day. {OTHER_DAY}", file=sys.stderr)
    then = f"run {folder}" if quarters == 1 else f"demo {folder} --quarters 2"
    print(f"Wrote {folder}. Close it with: lidstone {then}", file=sys.stderr)


@app.command
def check(
    folder: Path,
    /,
    *,
    out: Path = Path("lidstone-faults.csv"),
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Check a close folder, and list every fault.

    Args:
        folder: The folder that holds close.toml.
        out: Where the full list goes, if there are faults.
    """
    from .commands import check

    check.check(folder, out, overrides or [], as_json=as_json)


@app.command
def run(
    folder: Path,
    /,
    *,
    out: Path | None = None,
    overrides: Overrides = None,
    no_report: bool = False,
    by: str = "",
    reason: str = "",
    as_json: Json = False,
) -> int:
    """Close the quarter, as a Prefect flow.

    Args:
        folder: The folder that holds close.toml.
        out: The run folder, which must not exist yet. By default a new one under ./runs.
        no_report: Write the results, but no PDF or HTML.
        by: Who asks for the run. The manifest has it, beside the account's name.
        reason: Why the run is made. The manifest and the report show it.
    """
    with Server() as server:
        from ...tasks.run_folder import Request
        from .commands import close

        request = Request(by, reason)
        passed = close.run(
            server, folder, out, overrides or [], request, report=not no_report, as_json=as_json
        )
    return DONE if passed else CONTROL_FAILED


@app.command
def serve(
    root: Path,
    /,
    *,
    day: Annotated[int, Parameter(validator=validators.Number(gte=1, lte=28))] = 15,
    hour: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=23))] = 6,
    timezone: str = "UTC",
    cron: str | None = None,
    wait_hours: Annotated[float, Parameter(validator=validators.Number(gte=0, lte=2_000))] = 72,
    retry_minutes: Annotated[float, Parameter(validator=validators.Number(gte=0.01))] = 30,
    host: str = "127.0.0.1",
    port: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=65_535))] = 4200,
) -> None:
    """Serve the page of the quarters, Prefect's UI and the quarterly schedule, until stopped.

    Args:
        root: Holds a close folder for each quarter, named like 2026Q2. Runs go to its runs/.
        day: The day, in the month after each quarter, on which that quarter is closed.
        hour: The hour on that day.
        timezone: The time zone of the schedule, such as Europe/Berlin.
        cron: A cron expression, in place of day and hour.
        wait_hours: How long a scheduled run waits for inputs that have not arrived.
        retry_minutes: How often it looks for them.
        host: Any address but loopback needs a password in LIDSTONE_PASSWORD.
        port: The port of both Prefect's UI and the reports.
    """
    from ...tasks.service import Service
    from .commands import serve

    service = Service(
        root=root.resolve(),
        cron=cron or f"0 {hour} {day} 1,4,7,10 *",
        timezone=timezone,
        wait_seconds=3_600 * wait_hours,
        retry_seconds=60 * retry_minutes,
    )
    serve.serve(service, host, port)


@app.command
def verify(run: Path, /, *, recompute: bool = False, as_json: Json = False) -> int:
    """Check a run folder against its manifest. Exits with 3 if anything differs.

    Args:
        run: The run folder.
        recompute: Also compute every figure again, from the stored inputs and with no cache.
    """
    from .commands import audit

    return DONE if audit.verify(run, recompute=recompute, as_json=as_json) else CONTROL_FAILED


@app.command
def filing(
    run: Path,
    /,
    *,
    out: Path,
    annual: bool = False,
    workbook: Path | None = None,
    csv: Path | None = None,
    taxonomy: Path | None = None,
    submitted: datetime.date | None = None,
    resubmission: bool = False,
    as_json: Json = False,
) -> int:
    """Write a run's supervisory return as XBRL, or list all that it lacks.

    Args:
        run: The run folder.
        out: The instance, FILE.xbrl, which must not exist yet.
        annual: The annual return, in place of the quarterly one.
        workbook: Also write the templates in EIOPA's grids, as FILE.xlsx.
        csv: Also write them as CSV files, into this new folder.
        taxonomy: EIOPA's taxonomy package. Arelle validates against it; an error exits with 3.
        submitted: The day of submission, if not that of the run.
        resubmission: Mark the return as sent before.
    """
    from .commands.filing import file_return

    passed = file_return(
        run,
        out,
        workbook,
        csv,
        taxonomy,
        submitted,
        annual=annual,
        again=resubmission,
        as_json=as_json,
    )
    return DONE if passed else CONTROL_FAILED


@app.command
def sign(
    run: Path,
    /,
    *,
    name: str,
    role: str,
    comment: str = "",
    final: bool = False,
    as_json: Json = False,
) -> None:
    """Record a review of a run, against the hash of its manifest, in a folder beside it.

    Args:
        run: The run folder.
        name: The reviewer's name.
        role: The reviewer's role.
        comment: What the reviewer has to say.
        final: Mark the run as the final one of its valuation date, in place of any other beside it.
    """
    from .commands import audit

    audit.sign(run, name, role, comment, final=final, as_json=as_json)


@app.command
def compare(
    first: Path, second: Path, /, *, out: Path | None = None, as_json: Json = False
) -> None:
    """Walk from one run to another, by revaluing step by step.

    Args:
        first: The run folder to start from.
        second: The run folder to end at.
        out: A folder for the walk's report, which must not exist yet.
    """
    from .commands import compare

    compare.compare(first, second, out, as_json=as_json)


@app.command
def prune(folder: Path = Path("runs"), /, *, days: float = 30, as_json: Json = False) -> None:
    """Remove old entries from the step cache. No run folder is touched.

    Args:
        folder: The folder that holds the runs, or a served one.
        days: Keep what was used within so many days. 0 removes everything.
    """
    from .commands import audit

    audit.prune(folder, days, as_json=as_json)


@app.command
def render(run: Path, /, *, out: Path) -> None:
    """Render a run's reports again, from its stored results.

    Args:
        run: The run folder.
        out: Where the reports go. No file is overwritten.
    """
    from .commands import render

    render.render_again(run, out)


@app.command
def explain(
    run: Path,
    portfolio: str,
    policy_id: str | None = None,
    /,
    *,
    xlsx: Path | None = None,
    as_json: Json = False,
) -> int:
    """Show one policy's projection, period by period; or one asset's payments and losses.

    Args:
        run: The run folder.
        portfolio: The portfolio's name; or an asset's id, and then nothing follows.
        policy_id: The policy's id, as in its file.
        xlsx: Write the projection to this workbook, and show only its sums.
    """
    from .commands import explain

    return (
        DONE if explain.show(run, portfolio, policy_id, xlsx, as_json=as_json) else CONTROL_FAILED
    )


@app.command
def curve(
    file: Path,
    /,
    *,
    region: str | None = None,
    va: bool = False,
    shock: Literal["up", "down"] | None = None,
    extrapolate: Literal["smith-wilson", "llfr"] | None = None,
    ufr: float | None = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Read, extrapolate or shock a curve. --set takes the other keys of [curve].

    Args:
        file: EIOPA's Term_Structures workbook, or a table of zero-coupon or par swap rates.
        region: The workbook's column. Euro by default.
        va: With the volatility adjustment.
        shock: Apply the standard formula's interest rate shock.
        extrapolate: Extrapolate from the last liquid point.
        ufr: Ultimate forward rate, as a decimal.
    """
    from .commands import curve

    flags = {
        "region": region,
        "volatility_adjustment": va,
        "extrapolation": extrapolate,
        "ufr": ufr,
    }
    curve.show(file, flags, overrides or [], shock, as_json=as_json)


@app.command
def scenarios(
    folder: Path, /, *, out: Path, overrides: Overrides = None, as_json: Json = False
) -> int:
    """Export a close's base scenarios, and validate them.

    Args:
        folder: The folder that holds close.toml.
        out: The CSV file to write, which must not exist yet.
    """
    from .commands import scenarios

    passed = scenarios.export(folder, out, overrides or [], as_json=as_json)
    return DONE if passed else CONTROL_FAILED


@app.command
def points(
    folder: Path,
    portfolio: str,
    /,
    *,
    out: Path,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Export a portfolio's model points, or its sample, as a policy file.

    Args:
        folder: The folder that holds close.toml.
        portfolio: The portfolio's name. If its method is exact, it is clustered.
        out: The CSV file to write, which must not exist yet.
    """
    from .commands import points

    points.export(folder, portfolio, out, overrides or [], as_json=as_json)


@app.command
def aggregate(file: Path, /, *, as_json: Json = False) -> None:
    """Compute the SCR and the MCR from given modules.

    Args:
        file: A TOML file of the amounts.
    """
    from .commands import aggregate

    aggregate.show(file, as_json=as_json)


@app.command
def reserve(contract: Path, /, *, close: Path | None = None, as_json: Json = False) -> None:
    """Compute one multi-state contract's reserve, and its worst case within the bands.

    Args:
        contract: The contract's TOML file.
        close: Discount on the curve of this close folder, instead of the contract's flat rate.
    """
    from .commands import reserve

    reserve.show(contract, close, as_json=as_json)


@app.command
def fdb_bounds(file: Path, /, *, as_json: Json = False) -> None:
    """Bound the future discretionary benefits, from balance-sheet figures and without simulation.

    Args:
        file: A TOML file of the figures, the curve and the volatilities.
    """
    from .commands import fdb_bounds

    fdb_bounds.show(file, as_json=as_json)


app.command(study)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    tolerate_any_encoding()
    # The libraries make a million lasting objects. Searching them for garbage, again and again and
    # once more at the exit, would take a quarter of a short command's time.
    gc.set_threshold(700_000)
    atexit.register(gc.freeze)
    # Back from a kernel, a thread may wait this long for a step in plain Python. Its core idles.
    sys.setswitchinterval(0.001)
    tokens = list(sys.argv[1:] if arguments is None else arguments)
    try:
        return app(tokens, exit_on_error=False) or DONE
    except CycloptsError:
        return REFUSED
    except InputError as error:
        from . import terminal

        terminal.print_faults(error)
        for note in getattr(error, "__notes__", ()):
            terminal.err.print(note)
        if "--json" in tokens:
            terminal.print_json({"faults": [asdict(fault) for fault in error.faults]})
        return REFUSED
    except BrokenPipeError:
        return FAILED
    except OSError as error:
        print(f"lidstone: {error}", file=sys.stderr)
        return FAILED
