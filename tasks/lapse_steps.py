"""The tasks of the lapse model."""

from collections.abc import Mapping
from pathlib import Path

from ..engine.lapse_model import capital as lapse_capital
from ..engine.lapse_model.estimation import simulate
from ..engine.lapse_model.exposure import Exposure
from . import entries
from .cache import Entry
from .context import Context
from .steps import step, step_named

Entries = Mapping[str, Entry]


@step
def estimate_lapse_factors(context: Context) -> Entry:
    data, curve = context.close.lapses, context.close.risk_free.curve
    assert data is not None

    def write(folder: Path) -> None:
        entries.write_simulation(folder, simulate(data, curve))

    settings = data.settings.model_dump(exclude={"what_if"})
    depends_on = [settings, context.hashes(data.files), context.curve_inputs()]
    return context.cached("Lapse model: estimate the factors", depends_on, write)


def _exposures(
    context: Context, scenarios: Entry, valued: Entries, run_off: Entries
) -> dict[str, Exposure]:
    return lapse_capital.exposures(
        context.close,
        {name: entries.read_valuation(entry.folder) for name, entry in valued.items()},
        {name: entries.read_fund(entry.folder) for name, entry in run_off.items()},
        context.economy(scenarios),
    )


@step_named("lapse_losses {label}")
def lapse_losses(
    context: Context,
    factors: Entry,
    scenarios: Entry,
    label: str,
    valued: Entries,
    run_off: Entries,
) -> Entry:
    """Of one portfolio or one fund."""

    def write(folder: Path) -> None:
        (part,) = _exposures(context, scenarios, valued, run_off).values()
        simulation = entries.read_simulation(factors.folder)
        entries.write_nested(folder, lapse_capital.interpolated_losses(part, simulation))

    depends_on = [entry.key for entry in (factors, *valued.values(), *run_off.values())]
    return context.cached(f"Lapse model: {label}", depends_on, write)


@step
def find_lapse_capital(
    context: Context,
    factors: Entry,
    scenarios: Entry,
    valued: Entries,
    run_off: Entries,
    losses: list[Entry],
) -> Entry:
    close = context.close
    assert close.lapses is not None

    def write(folder: Path) -> None:
        model = lapse_capital.lapse_capital(
            close,
            entries.read_simulation(factors.folder),
            _exposures(context, scenarios, valued, run_off),
            [entries.read_nested(entry.folder) for entry in losses],
        )
        entries.write_nested(folder, model.model_dump())

    depends_on = [
        list(close.portfolios),
        factors.key,
        [e.key for e in losses],
        close.lapses.settings.what_if,
    ]
    return context.cached("Lapse model: the critical scenario", depends_on, write)
