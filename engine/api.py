"""The public Python API. It needs no Prefect. Every other module is private.

>>> import tempfile
>>> with tempfile.TemporaryDirectory() as folder:
...     write_example(folder, policies=60)
...     valuation = value_close(load_close(folder))
>>> valuation.results.failed_controls
[]
>>> len(valuation.policies)
60
"""

from dataclasses import replace

from .analyses.change import with_change
from .close.company import CloseValuation, aggregate
from .close.compress import compress
from .close.plan import value_all
from .close.sampling_error import with_errors
from .core.faults import Fault, InputError
from .example.company import write_example
from .inputs.close_folder import load_close
from .results.results import Results
from .valuation.close import Close

__all__ = [
    "Close",
    "CloseValuation",
    "Fault",
    "InputError",
    "Results",
    "load_close",
    "value_close",
    "write_example",
]


def value_close(close: Close, *, threads: int | None = None) -> CloseValuation:
    """Value every portfolio and aggregate capital. `threads` changes the speed and no figure."""

    def revalue(_step: str, stage: Close) -> Results:
        stage = compress(stage, threads)
        return aggregate(stage, value_all(stage, threads)).results

    selected = compress(close, threads)
    valued = value_all(selected, threads)
    whole = with_errors(selected, valued, aggregate(selected, valued))
    return replace(whole, results=with_change(close, whole.results, revalue))
