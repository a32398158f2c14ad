"""`lidstone points`."""

from collections.abc import Sequence
from pathlib import Path

from ....engine.analyses.studies.subjects import with_method
from ....engine.close.compress import select
from ....engine.inputs.close_folder import load_close
from ....engine.valuation.close import Close
from ....tasks.folders import appearing_file
from ....tasks.run_folder import refuse_existing, write_points
from .. import terminal


def export(folder: Path, name: str, out: Path, overrides: Sequence[str], *, as_json: bool) -> None:
    refuse_existing(out)
    close: Close = load_close(folder, overrides)
    if close.portfolio(name).product.settings.method == "exact":
        close = with_method(close, name, "cluster")
    selection = select(close.unit_of(name), name, close.market)
    portfolio = close.portfolios[name].selected(selection)
    with appearing_file(out) as partial:
        write_points(partial, portfolio)
    rows, points = len(portfolio.population), len(portfolio.policies)
    if as_json:
        findings = [each.model_dump() for each in selection.findings]
        terminal.print_json({"policies": rows, "points": points, "findings": findings})
    else:
        terminal.print_verdicts([], selection.findings)
    (terminal.err if as_json else terminal.out).print(f"Wrote {out}: {points:,} rows for {rows:,}.")
