"""A quarter's close with the analyses that its settings ask for. All callers come here."""

from dataclasses import replace

from ..close.plan import run_close
from ..close.runner import PLAINLY, Runner
from ..close.stored_results import CloseValuation
from ..inputs.loaded_close import LoadedClose
from .change import with_change


def close_and_analyse(close: LoadedClose, run: Runner = PLAINLY) -> CloseValuation:
    valuation = run_close(close, run)
    return replace(valuation, results=with_change(close, valuation.results, run))
