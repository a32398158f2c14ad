"""`lidstone explain`."""

from pathlib import Path

from ....engine.analyses.explain import economy_of, explain, find_policy
from ....engine.analyses.explain_asset import explain_asset
from ....engine.close.compress import compress
from ....engine.core.controls import Control
from ....engine.inputs.close_folder import read_run
from ....engine.valuation.close import Close
from ....reports.asset_explanation import asset_chapters
from ....reports.document import Chapter
from ....reports.explanation import explanation_chapters
from ....reports.xlsx import write_workbook
from ....tasks.run_folder import Run
from .. import terminal


def show(
    folder: Path, name: str, policy_id: str | None, xlsx: Path | None, *, as_json: bool
) -> bool:
    """Print the projection, and return whether it adds up to what the run stored."""
    run = Run(folder)
    if xlsx:
        run.refuse_as_output(xlsx)
    close = read_run(run)
    if policy_id is None or (name == "assets" and name not in close.portfolios):
        return _show_asset(
            run, close, name if policy_id is None else policy_id, xlsx, as_json=as_json
        )
    close = compress(close)
    portfolio, policy = find_policy(close, name, policy_id)
    economy = economy_of(close, name)
    explanation = explain(portfolio, policy, economy, run.policy(name, policy_id))
    chapters = explanation_chapters(explanation)
    content = {
        "portfolio": name,
        "policy_id": policy_id,
        **explanation.sums,
        "control": explanation.control.model_dump(),
        "record": explanation.record,
        "periods": explanation.periods.to_dict("records"),
    }
    return _print(run, chapters, xlsx, content if as_json else None, explanation.control)


def _show_asset(run: Run, close: Close, asset_id: str, xlsx: Path | None, *, as_json: bool) -> bool:
    found = explain_asset(close, asset_id, run.assets())
    content = {
        "asset_id": asset_id,
        "market_value": found.figures["market_value"],
        "figures": found.figures,
        "losses": found.losses,
        "control": found.control and found.control.model_dump(),
        "record": found.record,
        "holdings": found.holdings.to_dict("records"),
        "payments": found.payments.to_dict("records"),
    }
    return _print(run, asset_chapters(found), xlsx, content if as_json else None, found.control)


def _print(
    run: Run, chapters: list[Chapter], xlsx: Path | None, content: object, control: Control | None
) -> bool:
    """Print the JSON `content` if there is any, or else the chapters. Return the verdict."""
    if xlsx:
        xlsx.parent.mkdir(parents=True, exist_ok=True)
        write_workbook(chapters, xlsx, run.manifest.created)
        terminal.err.print(f"Wrote {xlsx}")
    if content:
        terminal.print_json(content)
    else:
        for chapter in chapters[-1:] if xlsx else chapters:
            terminal.print_blocks(chapter.blocks)
    if control and not control.passed:
        terminal.err.print(f"FAILED: {control.name}", style="bold red")
    return control is None or control.passed
