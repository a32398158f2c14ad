"""The manual's monthly product beside lifelib's BasicTerm_ME, on the same rows."""

import importlib
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import Entry, best_time, largest_gap
from benchmarks.term import as_close, lifelib_model
from lidstone.engine.products.protocol import Economy
from lidstone.engine.products.sources import Sources
from lidstone.engine.valuation.valuer import Valuer

_PAGE = Path(__file__).resolve().parents[1] / "docs/own-monthly-products.md"


def run() -> Iterator[Entry]:
    peer, rows = lifelib_model()
    close = as_close(peer, rows)
    term, policies = close.portfolios["term"].product, close.portfolios["term"].policies
    with TemporaryDirectory() as folder:
        (source,) = re.findall(r"```python\n(.*?)```", _PAGE.read_text(encoding="utf-8"), re.DOTALL)
        Path(folder, "basic_term.py").write_text(source, encoding="utf-8")
        sys.path.insert(0, folder)
        kind = importlib.import_module("basic_term").BasicTerm
        settings = kind.settings_type.model_validate(term.settings.model_dump(exclude_unset=True))
        product = kind(settings, Sources.among(term.tables, term.valuation_date))
        one, two = (Valuer(product, policies, Economy(close.market.curve), n) for n in (1, 2))
        start = time.process_time()
        one.value()
        first = time.process_time() - start
        one_thread, _ = best_time(one.value, 10)
        two_threads, ours = best_time(two.value, 20)
    life, by_lifelib = best_time(peer.result_pv, 3, reset=peer.clear_all)

    gross, values = sum(ours.values.present_values.values()), ours.values.best_estimates[0]
    gap = largest_gap(values, -np.asarray(by_lifelib["PV Net Cashflow"]), gross)
    yield Entry.at_most("own product: largest relative gap to lifelib", gap, 1e-9)
    yield Entry("own product: compiling and a first run, processor seconds", first)
    yield Entry("own product: lifelib, seconds", life)
    yield Entry("own product: one thread, seconds", one_thread)
    yield Entry("own product: two threads, seconds", two_threads)
    yield Entry("own product: one thread, times lifelib", life / one_thread)
    yield Entry.at_least("own product: two threads, times lifelib", life / two_threads, 50)
