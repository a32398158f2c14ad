"""Sensitivities and reverse stresses. Each is a changed close, valued by the ordinary plan."""

from functools import cache

from ..close.runner import Runner
from ..core.deferred import optimize
from ..core.faults import InputError
from ..inputs.close_folder import with_settings
from ..inputs.loaded_close import LoadedClose
from ..inputs.what_ifs import after_move, has_questions, sensitivities_of
from ..results.results import Results
from ..results.what_if import Answer, ReverseStressResult, SensitivityResult, WhatIf
from ..valuation.what_if_settings import LIMITS, Move, ReverseStress, Sensitivity
from .answers import answer, caveats

# The search looks at these shares of the largest move, and then between the first two that lie on
# either side of the level. So it finds the smallest move, unless the ratio turns between them.
_SHARES_TRIED = (0.0625, 0.125, 0.25, 0.5, 0.75, 1.0)
_PRECISION = 1e-5  # of the largest move
# Of the ratio. A fund's decisions make it jump by about as much, so a finer search gains nothing.
_ON_THE_LEVEL = 1e-4


def with_sensitivities(close: LoadedClose, results: Results, run: Runner) -> Results:
    """Return the results with the answers to the close's questions, if it has any."""
    if not has_questions(close):
        return results
    found = _beside(results.as_answer, close, run)
    update = {"sensitivities": found.sensitivities, "reverse_stresses": found.reverse_stresses}
    return results.model_copy(update={**update, "findings": [*results.findings, *found.findings]})


def answers_to(close: LoadedClose, run: Runner) -> WhatIf:
    """Return the answers to the close's questions, without the rest of its results."""
    base = answer("The close itself", close, close, Move(), run)
    found = _beside(base, close, run)
    return found.model_copy(update={"findings": [*caveats("the close", base), *found.findings]})


def _beside(base: Answer, close: LoadedClose, run: Runner) -> WhatIf:
    sensitivities = [sensitivity(close, each, base, run) for each in sensitivities_of(close)]
    stresses = [reverse_stress(close, each, run) for each in close.settings.reverse_stress]
    answers: dict[str, Answer] = {f"sensitivity {each.name}": each for each in sensitivities}
    answers |= {f"reverse stress {each.name}": each.answer for each in stresses}
    findings = [
        f for name, each in answers.items() for f in caveats(name, each, base.failed_controls)
    ]
    return WhatIf(
        base=base, sensitivities=sensitivities, reverse_stresses=stresses, findings=findings
    )


def sensitivity(
    close: LoadedClose, asked: Sensitivity, base: Answer, run: Runner
) -> SensitivityResult:
    """Return the figures of the close with the sensitivity's settings, and after its move."""
    changed = after_move(with_settings(close, asked.set), asked)
    found = answer(f"Sensitivity: {asked.name}", close, changed, asked, run.aside())
    before, after = base.solvency_ratio, found.solvency_ratio
    return SensitivityResult(
        name=asked.name,
        ratio_change=None if before is None or after is None else after - before,
        move=asked.sizes(),
        settings=asked.set,
        **dict(found),
    )


def reverse_stress(close: LoadedClose, asked: ReverseStress, run: Runner) -> ReverseStressResult:
    """Return the smallest multiple of the move that brings the solvency ratio to the level."""
    start, sizes = with_settings(close, asked.set), asked.sizes()
    largest = min(LIMITS[key][size > 0] / size for key, size in sizes.items())

    def move_at(multiple: float) -> dict[str, float]:
        return {
            key: min(max(multiple * size, LIMITS[key][0]), LIMITS[key][1]) + 0.0
            for key, size in sizes.items()
        }

    @cache
    def at(multiple: float) -> Answer:
        move = asked.model_copy(update=move_at(multiple))
        title = f"Reverse stress: {asked.name}, times {multiple:.6g}"
        return answer(title, close, after_move(start, move), move, run.aside())

    def gap(multiple: float) -> float:
        """Own funds above the level. Unlike the ratio, that has a value where the SCR is 0."""
        above = at(multiple).own_funds - asked.solvency_ratio * at(multiple).scr
        return 0.0 if abs(above) < _ON_THE_LEVEL * at(multiple).scr else above

    def outcome(multiple: float, *, found: bool, note: str = "") -> ReverseStressResult:
        return ReverseStressResult(
            name=asked.name,
            level=asked.solvency_ratio,
            found=found,
            multiple=multiple,
            move=move_at(multiple),
            settings=asked.set,
            answer=at(multiple),
            note=note,
        )

    last = 0.0
    for multiple in (share * largest for share in _SHARES_TRIED):
        try:
            is_crossed = gap(last) * gap(multiple) <= 0
        except InputError as error:
            note = f"A larger one cannot be valued: {error.faults[0].cause}."
            return outcome(last, found=False, note=note)
        if is_crossed:
            root = optimize.brentq(gap, last, multiple, xtol=_PRECISION * largest)
            jumps = abs(gap(root)) > 10 * _ON_THE_LEVEL * at(root).scr
            return outcome(root, found=True, note="The ratio jumps past it." if jumps else "")
        last = multiple
    return outcome(last, found=False, note="No larger move is allowed.")
