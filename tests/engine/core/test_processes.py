import os
import subprocess
import sys
import time

import pytest

from lidstone.engine.core import processes
from lidstone.engine.core.processes import ProcessPool


def test_a_process_returns_results_and_errors_and_is_replaced_when_it_dies():
    with ProcessPool(1) as pool:
        first = pool.submit(os.getpid).result()
        assert first != os.getpid()
        assert pool.submit(lambda: print("noise") or 42).result() == 42
        with pytest.raises(ZeroDivisionError):
            pool.submit(divmod, 1, 0).result()
        assert pool.submit(os.getpid).result() == first
        with pytest.raises(OSError, match="has stopped"):
            pool.submit(os._exit, 1).result()
        assert pool.submit(os.getpid).result() != first


def test_leaving_a_pool_does_not_wait_for_its_work():
    with ProcessPool(1) as pool:
        pool.submit(os.getpid).result()
        works = [pool.submit(time.sleep, 600) for _ in range(2)]
    assert all(each.cancelled() or each.exception() for each in works)


KILLED = """
import os, time
from lidstone.engine.core.processes import ProcessPool

def work(owner):
    os.kill(owner, 9)
    time.sleep(600)

ProcessPool(1).submit(work, os.getpid()).result()
"""


def test_a_busy_process_ends_with_a_run_that_is_killed():
    # It shares the run's standard error, which is read until no process holds it any more.
    done = subprocess.run([sys.executable, "-c", KILLED], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (-9, b"")


KERNEL = """
from lidstone.engine.core.kernels.compile import kernel

@kernel
def doubled(x):
    return 2 * x
"""


@pytest.mark.slow
def test_a_missing_kernel_is_compiled_in_another_process(tmp_path, monkeypatch):
    from lidstone.engine.core.kernels import side_by_side

    (tmp_path / "own_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(processes, "MOST_PROCESSES", 1)
    monkeypatch.setattr(processes, "available_threads", lambda: 2)
    from own_kernel import doubled

    with side_by_side.compiling_side_by_side():
        assert doubled(21) == 42
    assert (len(doubled.stats.cache_hits), len(doubled.stats.cache_misses)) == (1, 0)
