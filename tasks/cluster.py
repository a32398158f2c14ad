"""Spreads a close's chunks over a Dask cluster. They travel with their data."""

import logging
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import cloudpickle

from ..engine.core.faults import Fault, InputError
from ..engine.core.kernels.threads import CLUSTER, in_order
from ..engine.inputs.files import CLOSE_FILE
from ..engine.inputs.loaded_close import LoadedClose
from .fingerprints import code_hash, product_code
from .progress import Progress

_WAIT_SECONDS = 60
_ON_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "threads_per_worker": 1,
    "silence_logs": logging.ERROR,
}


@contextmanager
def on_cluster(close: LoadedClose, progress: Progress) -> Iterator[None]:
    if (settings := close.settings.dask) is None:
        yield
        return
    import dask
    from prefect_dask import DaskTaskRunner

    # Dask warns of each large message, and ours are large by design.
    quiet = {"distributed.admin.large-graph-warning-threshold": "100GB"}
    local = {"cluster_kwargs": _ON_LOOPBACK | {"n_workers": settings.workers}}
    where = local if settings.address == "local" else {"address": settings.address}
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(quiet))
        with progress.step("Connect to the cluster"):
            try:
                client = stack.enter_context(DaskTaskRunner(**where)).client
                client.wait_for_workers(1, _WAIT_SECONDS)
            except OSError as error:
                raise _refusal(f"has no scheduler with a worker ({error})") from None
            _check_workers(client, [p.product.settings.product for p in close.portfolios.values()])
        stack.callback(CLUSTER.reset, CLUSTER.set(partial(_spread, client)))
        yield


def _refusal(cause: str) -> InputError:
    return InputError(Fault(CLOSE_FILE, cause, key="dask.address"))


def _code(products: list[str]) -> list[str | None]:
    return [code_hash(), *map(product_code, products)]


def _check_workers(client: Any, products: list[str]) -> None:
    found = client.run(_code, products, on_error="return")
    if others := [worker for worker, code in found.items() if code != _code(products)]:
        raise _refusal(
            "these workers lack Lidstone or a product, or have another version: "
            f"{', '.join(others)}"
        )


def _spread(client: Any, work: Callable[[Any], Any], chunks: Iterable[Any]) -> Iterator[Any]:
    """The work is a task and not scattered data, so that it outlives the worker which holds it.

    As plain bytes, so that arrays arrive writable, which is how the kernels were compiled.
    """
    shared = client.submit(pickle.loads, cloudpickle.dumps(work), pure=False)

    def submit(chunk: Any) -> Any:
        return client.submit(_apply, shared, cloudpickle.dumps(chunk), pure=False)

    return map(pickle.loads, in_order(submit, chunks, 2 * max(sum(client.nthreads().values()), 1)))


def _apply(work: Callable[[Any], Any], chunk: bytes) -> bytes:
    return pickle.dumps(work(pickle.loads(chunk)))
