"""A quarter's close with the analyses that its settings ask for. All callers come here."""

from dataclasses import replace

from ..close.plan import run_close
from ..close.runner import PLAINLY, Runner
from ..close.stored_results import CloseValuation
from ..inputs.loaded_close import LoadedClose
from ..inputs.what_ifs import has_questions
from .change import with_change
from .long_term_measures import uses_measures, with_long_term_measures
from .sensitivities import with_sensitivities


def close_and_analyse(close: LoadedClose, run: Runner = PLAINLY) -> CloseValuation:
    valuation = run_close(close, run)
    results = with_long_term_measures(close, valuation.results, run)
    results = with_sensitivities(close, results, run)
    return replace(valuation, results=with_change(close, results, run))


def repeats_steps(close: LoadedClose) -> bool:
    """Return whether its analyses value changed closes, so that remembering steps pays."""
    return uses_measures(close) or has_questions(close) or close.previous is not None
