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

from .analyses.quarter import close_and_analyse
from .close.stored_results import CloseValuation
from .core.faults import Fault, InputError
from .core.kernels.threads import THREADS
from .example.company import write_example
from .inputs.close_folder import load_close
from .inputs.loaded_close import LoadedClose as Close
from .results.results import Results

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
    token = THREADS.set(threads)
    try:
        return close_and_analyse(close)
    finally:
        THREADS.reset(token)
