import pickle
import time
from pathlib import Path

import cloudpickle
import numpy as np
import pyarrow as pa

from lidstone.engine.api import load_close
from lidstone.engine.basis.shift import BASE
from lidstone.engine.core.kernels import compile as compiling
from lidstone.engine.core.kernels import lanes
from lidstone.engine.core.kernels.lanes import lane, load, pack, side_by_side, splat, store
from lidstone.engine.core.kernels.threads import map_in_order
from lidstone.engine.products.policies import Policies
from lidstone.engine.products.protocol import Economy
from tests.folders import write_plain_example


def test_lanes_compute_what_numpy_computes():
    @compiling.kernel
    def mix(table):
        x, y = load(table, 0), load(table, 1)
        store(table, 2, (1.0 - x) * y / 2.0 + splat(lane(y, 3)) + pack((1.0, 2.0)))

    table = side_by_side([np.array([i, 2.0 * i, 0.0]) for i in range(8)])
    x, y, _ = table.copy()
    mix(table)
    assert table[2].tolist() == list((1 - x) * y / 2 + y[3] + [1, 2, 0, 0, 0, 0, 0, 0])


def test_lanes_compare_choose_and_round_as_numpy_does():
    @compiling.kernel
    def mix(table):
        x, y = load(table, 0), load(table, 1)
        chosen = lanes.where_positive(x - y, lanes.rounded(x / 2.0), lanes.absolute(y - 9.0))
        store(table, 2, lanes.minimum(x, y) + 10.0 * lanes.above(x, 4.0) + 100.0 * chosen)
        return lanes.least(y), lanes.any_positive(x - 8.0), lanes.any_positive(x - 9.0)

    x, y = np.array([[3.0, 1, 4, 1, 5, 9, 2, 6], [2, 7, 1, 8, 5, 8, -1, 8]])
    table = np.array([x, y, x])
    assert mix(table) == (-1, True, False)
    chosen = np.where(x > y, np.rint(x / 2), np.abs(y - 9))
    assert table[2].tolist() == list(np.minimum(x, y) + 10 * (x > 4) + 100 * chosen)


def test_the_exponential_of_lanes_is_within_two_bits_of_numpys():
    @compiling.kernel
    def raise_all(table):
        for row in range(len(table)):
            store(table, row, lanes.exponential(load(table, row)))

    exponents = np.append(np.linspace(-700, 700, 4000), np.linspace(-1, 1, 4000)).reshape(-1, 8)
    raise_all(found := exponents.copy())
    assert np.abs(found / np.exp(exponents) - 1).max() <= 2 * np.finfo(float).eps


def test_the_cache_lies_outside_the_install_which_may_be_read_only():
    folder = compiling._cache_folder(lanes.__file__)
    assert not folder.is_relative_to(Path(lanes.__file__).parents[2])


def test_an_edited_kernel_is_not_served_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def answer(number):
        path = tmp_path / "edited.py"
        source = (
            f"from {compiling.__name__} import kernel\n@kernel\ndef f():\n    return {number}\n"
        )
        path.write_text(source)
        compiling._cache_folder.cache_clear()
        scope = {"__name__": "edited"}
        exec(compile(source, str(path), "exec"), scope)
        return scope["f"]()

    assert [answer(1), answer(2)] == [1, 2]
    assert len(list((tmp_path / "cache" / "kernels").iterdir())) == 2


def test_results_keep_their_order_although_threads_finish_out_of_it():
    def slow_first(number):
        time.sleep(0.02 * (number % 4 == 0))
        return number

    assert list(map_in_order(slow_first, range(12), threads=3)) == list(range(12))


def test_a_chunk_travels_without_the_rest_of_its_portfolio():
    rows = np.arange(100_000)
    chunk = Policies(pa.array(rows).cast("string"), rows, {"count": 1.0 * rows}).take(slice(7, 9))
    sent = pickle.dumps(chunk)
    assert len(sent) < 1_000
    arrived = pickle.loads(sent)
    assert (arrived.ids.to_pylist(), arrived["count"].tolist()) == (["7", "8"], [7, 8])


def test_no_projection_takes_its_policies_to_every_worker(tmp_path):
    write_plain_example(tmp_path, 60)
    close = load_close(tmp_path)
    members = {name for fund in close.funds.values() for name in fund.members}
    for name in close.portfolios.keys() - members:
        read = close.portfolios[name]
        projection = read.product.projection(
            read.policies, Economy(close.market.risk_free.curve), [BASE]
        )
        assert read.policies.ids[0].as_py().encode() not in cloudpickle.dumps(projection)
