"""The commands under `lidstone study`."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from ..server.process import Server
from .options import CONTROL_FAILED, DONE, Json, Overrides

study = App(name="study", help="Run a study on a close folder. Each writes a report of its own.")


def _study(
    name: str, folder: Path, out: Path, overrides: Overrides, as_json: bool, **options: object
) -> int:
    with Server() as server:
        from .commands import study

        passed = study.study(server, name, folder, out, overrides or [], as_json=as_json, **options)
    return DONE if passed else CONTROL_FAILED


@study.command
def fdb(folder: Path, /, *, out: Path, overrides: Overrides = None, as_json: Json = False) -> int:
    """Compare each fund's FDB and its bounds under four LMM variants, and with rates up by 2%.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write, which must not exist yet.
    """
    return _study("fdb", folder, out, overrides, as_json)


@study.command(name="rules-2027")
def rules_2027(
    folder: Path,
    /,
    *,
    out: Path,
    ufr: float | None = None,
    alpha: float | None = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> int:
    """Go from the present rules to those of 2027, step by step.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write, which must not exist yet.
        ufr: Ultimate forward rate, if the curve comes without one. 0.033 by default.
        alpha: Speed of the new extrapolation. 0.11 by default.
    """
    return _study("rules_2027", folder, out, overrides, as_json, ufr=ufr, alpha=alpha)


@study.command
def sensitivities(
    folder: Path,
    /,
    *,
    out: Path,
    standard: Annotated[bool, Parameter(negative="")] = False,
    move: Annotated[list[str] | None, Parameter(json_list=False, negative="")] = None,
    change: Annotated[list[str] | None, Parameter(json_list=False, negative="")] = None,
    to_ratio: float | None = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> int:
    """Give own funds, the SCR and the ratio after a move; by default for close.toml's questions.

    Args:
        folder: A folder that holds close.toml, or a run folder.
        out: The folder to write, which must not exist yet.
        standard: Ask for the standard set. It is also the default if close.toml asks for none.
        move: KEY=SIZE, such as equity=-0.25 or rates=0.005. Several act at once.
        change: KEY=VALUE: a setting that the sensitivity replaces, while the base keeps its own.
        to_ratio: Find the multiple of the move that brings the ratio to this level, such as 1.0.
    """
    with Server() as server:
        from .commands import sensitivities

        asked = sensitivities.questions(move or [], change or [], to_ratio, standard=standard)
        settings = [*(overrides or []), *asked]
        passed = sensitivities.study(server, folder, out, settings, as_json=as_json)
    return DONE if passed else CONTROL_FAILED


@study.command
def orsa(
    folder: Path,
    /,
    *,
    out: Path,
    years: int | None = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> int:
    """Project the balance sheet, own funds and the SCR along the plan, and along adverse paths.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write, which must not exist yet.
        years: How many years, up to 10. By default those of the plan, or 5.
    """
    return _study("orsa", folder, out, overrides, as_json, years=years)


@study.command
def experience(
    *folders: Path,
    out: Path,
    by: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None,
    table_by: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None,
    full_credibility: float = 1_082,
    overrides: Overrides = None,
    as_json: Json = False,
) -> int:
    """Set actual deaths and lapses against the expected, and write credibility-weighted tables.

    Args:
        folders: Two or more close folders. The last names the exits, and takes each --set.
        out: The folder to write, which must not exist yet.
        by: Columns by which to group: any of the policy file, policy_year, age or calendar_year.
        table_by: Columns that the new tables get as keys, beside those that they have.
        full_credibility: The number of events that is believed in full.
    """
    from ...engine.analyses.experience.study import Question
    from .commands.experience import experience

    question = Question(by or (), table_by or (), full_credibility)
    passed = experience(folders, out, overrides or [], question, as_json=as_json)
    return DONE if passed else CONTROL_FAILED


@study.command
def sampling(
    folder: Path,
    /,
    *,
    out: Path,
    portfolio: str | None = None,
    repeats: int = 1_000,
    other: Path | None = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> int:
    """Compare many samples of a portfolio with its exact value: designs, bias and coverage.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write, which must not exist yet.
        portfolio: The portfolio. By default each one whose method is sample.
        repeats: How many samples to draw.
        other: The close folder of another quarter, on which to try the same design.
    """
    options = {"portfolio": portfolio, "repeats": repeats, "other": other and other.absolute()}
    return _study("sampling", folder, out, overrides, as_json, **options)


@study.command
def clustering(
    folder: Path,
    /,
    *,
    out: Path,
    portfolio: str | None = None,
    points: Annotated[list[int] | None, Parameter(consume_multiple=True)] = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> int:
    """Measure the error and the time of model points against their number, in each stress.

    Args:
        folder: The folder that holds close.toml.
        out: The folder to write, which must not exist yet.
        portfolio: The portfolio. By default each one whose method is cluster.
        points: The numbers of points to try. By default 30 100 300 1000.
    """
    return _study("clustering", folder, out, overrides, as_json, portfolio=portfolio, points=points)
