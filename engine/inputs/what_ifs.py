"""Turns each question of close.toml into its close, and refuses one that makes no sense."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ..core.faults import Fault, FaultLog, InputError, SettingError
from ..market.curves.moves import can_be_extrapolated
from ..valuation.close import AnyClose
from ..valuation.moves import moved
from ..valuation.what_if_settings import STANDARD_SENSITIVITIES, Move, ReverseStress, Sensitivity
from .changed_close import checked
from .files import CLOSE_FILE
from .loaded_close import LoadedClose
from .market import refuse_unfit_shocks

QUESTIONS = ("sensitivity", "standard_sensitivities", "reverse_stress")
WithSettings = Callable[[LoadedClose, Sequence[str]], LoadedClose]


def after_move(close: AnyClose, move: Move) -> AnyClose:
    """Return the close after the move, or raise an InputError if that close cannot be valued."""
    try:
        after = checked(moved(close, move))
        refuse_unfit_shocks(after)
    except SettingError as error:
        raise InputError(error.in_file(CLOSE_FILE)) from None
    return after


def standard_set(close: LoadedClose) -> Iterator[Sensitivity]:
    """Yield the standard sensitivities, without those of a UFR or a VA that the curve lacks."""
    for each in STANDARD_SENSITIVITIES:
        lacks_ufr = each.ufr and not can_be_extrapolated(close.market.risk_free)
        lacks_va = each.va is not None and not close.market.has_va
        if not (lacks_ufr or lacks_va):
            yield each


def sensitivities_of(close: LoadedClose) -> list[Sensitivity]:
    """Return the sensitivities that the close asks for, with the standard set first."""
    standard = standard_set(close) if close.settings.standard_sensitivities else ()
    return [*standard, *close.settings.sensitivity]


def has_questions(close: LoadedClose) -> bool:
    return any(getattr(close.settings, key) for key in QUESTIONS)


def check_questions(close: LoadedClose, with_settings: WithSettings) -> None:
    """Raise an InputError with every fault of the close's sensitivities and reverse stresses."""
    settings, log, names = close.settings, FaultLog(), set[str]()
    if not close.has_capital:
        for key in (key for key in QUESTIONS if getattr(settings, key)):
            log.add(Fault(CLOSE_FILE, "asks for a solvency ratio, so it needs [capital]", key=key))
        log.raise_if_any()
    standard = standard_set(close) if settings.standard_sensitivities else ()
    for key, question in (
        *(("standard_sensitivities", each) for each in standard),
        *((f"sensitivity[{n}]", each) for n, each in enumerate(settings.sensitivity, 1)),
        *((f"reverse_stress[{n}]", each) for n, each in enumerate(settings.reverse_stress, 1)),
    ):
        if (name := " ".join(question.name.casefold().split())) in names:
            log.add(Fault(CLOSE_FILE, f"'{question.name}' is used twice", key=f"{key}.name"))
        names.add(name)
        try:
            _check(close, question, with_settings)
        except InputError as error:
            log.add(*(_blamed(fault, key, question) for fault in error.faults[:10]))
    log.raise_if_any()


def _check(close: LoadedClose, question: Sensitivity, with_settings: WithSettings) -> None:
    def refusal(cause: str, key: str | None = None) -> InputError:
        return InputError(Fault(CLOSE_FILE, cause, key=key))

    if isinstance(question, ReverseStress) and not question.sizes():
        raise refusal("has no move whose size could be sought, such as equity = -0.25")
    if not (question.set or question.model_fields_set - {"name", "set"}):
        raise refusal("changes nothing; give it a move, such as equity = -0.25, or a set")
    start = with_settings(close, question.set)
    if any(start.document.get(key) != close.document.get(key) for key in (*QUESTIONS, "currency")):
        raise refusal("can change neither the questions nor the currency", "set")
    after_move(start, question)


def _blamed(fault: Fault, key: str, question: Sensitivity) -> Fault:
    """Return a fault of the changed close as one of the question that led to it."""
    if fault.file == CLOSE_FILE and fault.key in (None, "", *Sensitivity.model_fields):
        return replace(fault, key=f"{key}.{fault.key or ''}".rstrip("."))
    inner = str(fault).removeprefix(f"{CLOSE_FILE}, ").removeprefix("--set").lstrip(",: ")
    return Fault(CLOSE_FILE, f"in '{question.name}', {inner}", key=key)
