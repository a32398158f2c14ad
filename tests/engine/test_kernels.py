import time

import numpy as np

from lidstone.engine.kernels import compile as compiling
from lidstone.engine.kernels.lanes import lane, load, pack, side_by_side, splat, store
from lidstone.engine.kernels.threads import map_in_order


def test_lanes_compute_what_numpy_computes():
    @compiling.kernel
    def mix(table):
        x, y = load(table, 0), load(table, 1)
        store(table, 2, (1.0 - x) * y / 2.0 + splat(lane(y, 3)) + pack((1.0, 2.0)))

    table = side_by_side([np.array([i, 2.0 * i, 0.0]) for i in range(8)])
    x, y, _ = table.copy()
    mix(table)
    assert table[2].tolist() == list((1 - x) * y / 2 + y[3] + [1, 2, 0, 0, 0, 0, 0, 0])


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
