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

from lidstone.engine.closing.company import CloseValuation, aggregate
from lidstone.engine.closing.economy import base_economy
from lidstone.engine.closing.fund import value_fund
from lidstone.engine.closing.portfolio import value_portfolio
from lidstone.engine.example.company import write_example
from lidstone.engine.faults import Fault, InputError
from lidstone.engine.inputs.close import Close, load_close
from lidstone.engine.results import Results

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
    economy, notes = base_economy(close, threads)
    valued = {name: value_portfolio(close, name, economy, threads) for name in close.outside_funds}
    funds = {name: value_fund(close, name, economy, threads) for name in close.funds}
    valued |= {name: each for fund in funds.values() for name, each in fund.portfolios.items()}
    return aggregate(close, notes, valued, {name: fund.notes for name, fund in funds.items()})
