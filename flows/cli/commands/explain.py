"""`lidstone explain`."""

from pathlib import Path

from ....engine.analyses.explain import economy_of, explain, find_policy
from ....engine.close.compress import compress
from ....engine.inputs.close_folder import read_run
from ....reports.explanation import explanation_chapters
from ....reports.xlsx import write_workbook
from ....tasks.run_folder import Run
from .. import terminal


def show(folder: Path, name: str, policy_id: str, xlsx: Path | None, *, as_json: bool) -> bool:
    """Print the projection, and return whether it adds up to what the run stored."""
    run = Run(folder)
    if xlsx:
        run.refuse_as_output(xlsx)
    close = compress(read_run(run))
    portfolio, policy = find_policy(close, name, policy_id)
    economy = economy_of(close, name)
    explanation = explain(portfolio, policy, economy, run.policy(name, policy_id))
    chapters = explanation_chapters(explanation)
    if xlsx:
        xlsx.parent.mkdir(parents=True, exist_ok=True)
        write_workbook(chapters, xlsx, run.manifest.created)
        terminal.err.print(f"Wrote {xlsx}")
    if as_json:
        terminal.print_json(
            {
                "portfolio": name,
                "policy_id": policy_id,
                **explanation.sums,
                "control": explanation.control.model_dump(),
                "record": explanation.record,
                "periods": explanation.periods.to_dict("records"),
            }
        )
    else:
        for chapter in chapters[-1:] if xlsx else chapters:
            terminal.print_blocks(chapter.blocks)
    if not explanation.control.passed:
        terminal.err.print(f"FAILED: {explanation.control.name}", style="bold red")
    return explanation.control.passed
