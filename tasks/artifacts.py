"""What a run's page in Prefect shows: its figures, its controls, and links to its reports."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from prefect import State
from prefect.artifacts import create_markdown_artifact
from prefect.states import Completed, Failed

from ..engine.core.controls import Control
from ..reports.figures import Figure, significant
from ..reports.render import REPORT_FILES
from .service import SITE, Service

CONTROL_FAILED = "ControlFailed"


def as_text(text: str) -> str:
    """Return the text with its punctuation escaped, so that Markdown shows it as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def announce(
    out: Path, title: str, figures: Sequence[tuple[str, Figure]], controls: Sequence[Control]
) -> Path | State[Path]:
    """Publish the summary. Return the folder, or a state that names the controls which failed."""
    failed = [control for control in controls if not control.passed]
    lines = [f"# {as_text(title)}", "", _links(out), ""]
    lines += _table(["Figure", "Value"], [[name, str(figure)] for name, figure in figures])
    lines += [f"**{len(controls) - len(failed)} of {len(controls)} controls passed.**", ""]
    lines += _table(
        ["Control", "Value", "Limit", "Verdict"],
        [
            [
                c.name,
                str(significant(c.value)),
                str(significant(c.limit)),
                "passed" if c.passed else "FAILED",
            ]
            for c in sorted(controls, key=lambda control: control.passed)
        ],
    )
    create_markdown_artifact(
        "\n".join(lines), key="summary", description="Figures, controls and reports"
    )
    if not failed:
        return out
    names = "; ".join(control.name for control in failed)
    message = f"{out.name} was written, but these controls failed: {names}"
    if Service.current():
        return Failed(name=CONTROL_FAILED, message=message)
    # Called from Python, a flow returns its folder, which a failed state would not let it.
    return Completed(name=CONTROL_FAILED, message=message, data=out)


def _links(out: Path) -> str:
    if (service := Service.current()) is None:
        return f"Written to {as_text(str(out))}"
    # Without a host, so that the link holds under whatever name the server is reached by.
    base = f"{SITE}/{quote(out.relative_to(service.root).as_posix())}"
    links = [f"[{name}]({base}/{name})" for name in REPORT_FILES if (out / name).exists()]
    return " · ".join([*links, f"[all quarters]({SITE}/)"])


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    if rows:
        yield f"| {' | '.join(headings)} |"
        yield "| --- |" + " ---: |" * (len(headings) - 1)
        yield from (f"| {' | '.join(map(as_text, row))} |" for row in rows)
        yield ""
