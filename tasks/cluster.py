"""Spreads a close over a Dask cluster.

Workers that see the flow's disk do whole steps: they read the policies and earlier results there,
share out the chunks among themselves, and write the result. Others are sent chunks with their data.
"""

import logging
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import cloudpickle

from ..engine.core.faults import Fault, InputError
from ..engine.core.kernels.threads import CLUSTER, in_order
from ..engine.inputs.files import CLOSE_FILE
from ..engine.inputs.loaded_close import LoadedClose
from .fingerprints import code_hash, product_code
from .folders import staging_in
from .mapped import pickled_by_place
from .memory import Execute, give_back, move_to_disk, within_memory
from .progress import Progress

_LOG = logging.getLogger(__name__)
_WAIT_SECONDS = 60
_ON_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "threads_per_worker": 1,
    "silence_logs": logging.ERROR,
}


@contextmanager
def on_cluster(close: LoadedClose, progress: Progress, workshop: Path) -> Iterator[Execute]:
    """Yield how to do the close's steps, which without a cluster is in this process."""
    if (settings := close.settings.dask) is None:
        with within_memory(close, workshop) as execute:
            yield execute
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
        stack.callback(CLUSTER.reset, CLUSTER.set(partial(_spread, client, cloudpickle.dumps)))
        folder = stack.enter_context(staging_in(workshop.absolute()))
        if settings.share_disk and _all_see(client, folder):
            move_to_disk(close, folder)
            yield partial(_on_a_worker, client)
        else:
            _LOG.info("The workers do not share this disk, so chunks go to them with their data.")
            yield stack.enter_context(within_memory(close, workshop))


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


def _all_see(client: Any, folder: Path) -> bool:
    """Return whether every worker can write into this new folder, and this process read that."""
    try:
        marks = client.run(_leave_a_mark, folder).values()
        return all(mark.read_bytes() for mark in marks)
    except OSError:
        return False


def _leave_a_mark(folder: Path) -> Path:
    (mark := folder / uuid4().hex).write_bytes(b"seen")
    return mark


def _on_a_worker(client: Any, step: Callable[[], None]) -> None:
    try:
        client.submit(_lead, pickled_by_place(step), pure=False).result()
    except OSError as error:  # a worker that joined later may lack the disk
        _LOG.warning(f"A worker could not read or write a step's files, so it runs here: {error}")
        step()
    give_back()


def _lead(step: bytes) -> None:
    """Do a step on this worker, which shares out its chunks and takes some of them too."""
    from distributed import worker_client

    def spread(work: Callable[[Any], Any], chunks: Iterable[Any]) -> Iterator[Any]:
        if len(chunks := list(chunks)) == 1:
            return map(work, chunks)
        return _spread(client, pickled_by_place, work, chunks)

    with worker_client() as client, ExitStack() as stack:
        stack.callback(CLUSTER.reset, CLUSTER.set(spread))
        pickle.loads(step)()


def _spread(
    client: Any, dumps: Callable[[Any], bytes], work: Callable[[Any], Any], chunks: Iterable[Any]
) -> Iterator[Any]:
    """The work is a task and not scattered data, so that it outlives the worker which holds it.

    As plain bytes, so that arrays arrive writable, which is how the kernels were compiled.
    """
    shared = client.submit(pickle.loads, dumps(work), pure=False)

    def submit(chunk: Any) -> Any:
        return client.submit(_apply, shared, dumps(chunk), pure=False)

    return map(pickle.loads, in_order(submit, chunks, 2 * max(sum(client.nthreads().values()), 1)))


def _apply(work: Callable[[Any], Any], chunk: bytes) -> bytes:
    return pickle.dumps(work(pickle.loads(chunk)))
