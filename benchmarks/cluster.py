"""What each further million policies adds on a cluster: for the workers, and for the flow's own
process. The cluster is simulated in one process, so that nothing else is in the times."""

import pickle
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cloudpickle

from benchmarks.measure import Entry
from lidstone.engine.api import load_close, value_close, write_example
from lidstone.engine.core.kernels.threads import CLUSTER

FEW, MANY, SCENARIOS = 100_000, 1_000_000, 5_000


def _costs(policies: int) -> Counter[str]:
    costs: Counter[str] = Counter()

    def cluster(work: Callable[[Any], Any], chunks: Iterable[Any]) -> Iterator[Any]:
        costs["each worker's copy of the tables, GB"] += len(cloudpickle.dumps(work)) / 1e9
        for chunk in chunks:
            sent, start = cloudpickle.dumps(chunk), time.perf_counter()
            returned = pickle.dumps(work(pickle.loads(sent)))
            costs["the workers, seconds"] += time.perf_counter() - start
            costs["the network, GB"] += (len(sent) + len(returned)) / 1e9
            yield pickle.loads(returned)

    CLUSTER.set(cluster)
    with TemporaryDirectory() as name:
        write_example(Path(name), policies)
        start = time.perf_counter()
        value_close(load_close(name, [f"scenarios.count={SCENARIOS}"]), threads=1)
        whole = time.perf_counter() - start
    costs["the flow's process, seconds"] = whole - costs["the workers, seconds"]
    return costs


def run() -> Iterator[Entry]:
    _costs(600)  # so that the kernels are loaded
    few, many = _costs(FEW), _costs(MANY)
    for name in many:
        added = (many[name] - few[name]) * 1e6 / (MANY - FEW)
        yield Entry(f"cluster: {name}, for each million policies", added)
        yield Entry(f"cluster: {name}, whatever their number", many[name] - added * MANY / 1e6)
