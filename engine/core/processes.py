"""Processes beside this one, for work that holds the interpreter's lock: compiling and printing.

Those of multiprocessing would import the user's own script again, and outlive a run that is killed.
These end as soon as their standard input closes.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, NoReturn, Self, TypeVar

import cloudpickle

from .kernels.threads import THREADS, available_threads

Result = TypeVar("Result")

MOST_PROCESSES = 4  # each holds up to 0.4 GB, and a close has no work for more


class ProcessPool:
    """Up to `size` processes, each started when it is first needed. With 0, work is done here."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._waiters = ThreadPoolExecutor(max(size, 1), thread_name_prefix="lidstone-process")
        self._own = threading.local()  # each waiting thread has one process
        self._processes: list[subprocess.Popen[bytes]] = []
        self._starting, self._closed = threading.Lock(), False

    @classmethod
    def for_cores(cls, each: int = 1) -> Self:
        """Return a pool with so many processes for each core. A single core gains from none."""
        cores = THREADS.get() or available_threads()
        return cls(min(each * cores, MOST_PROCESSES) if cores > 1 else 0)

    def submit(self, work: Callable[..., Result], *arguments: object) -> Future[Result]:
        if self.size:
            return self._waiters.submit(self._ask, cloudpickle.dumps((work, arguments)))
        done = Future[Result]()
        done.set_result(work(*arguments))
        return done

    def _ask(self, request: bytes) -> Any:
        process = self._own_process()
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            del self._own.process
            raise OSError(
                "A process of this run has stopped. The machine may be short of memory."
            ) from None
        if error:
            raise error
        return result

    def _own_process(self) -> "subprocess.Popen[bytes]":
        with self._starting:
            if self._closed:
                raise OSError("The run has ended")
            if not hasattr(self._own, "process"):
                # -P: a file in the working folder must not stand in for a library.
                self._own.process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
                self._processes.append(self._own.process)
        process: subprocess.Popen[bytes] = self._own.process
        return process

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._starting:
            self._closed = True
        for process in self._processes:
            process.kill()  # it has nothing to keep
        self._waiters.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:  # closes its pipes, and waits for it
                pass


THIS_PROCESS = ProcessPool(0)


def _serve() -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run decides when this process ends
    gc.set_threshold(1_000_000)  # most of what compiling and printing make stays until they end
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints is no answer
    requests = SimpleQueue[bytes]()

    def listen() -> NoReturn:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            answers.write(_answer(requests.get()))
            answers.flush()
    finally:
        os._exit(1)  # the run must not be left waiting


def _answer(request: bytes) -> bytes:
    try:
        work, arguments = pickle.loads(request)
        return pickle.dumps((work(*arguments), None))
    except Exception as error:
        error.add_note(f"In a process of its own:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


if __name__ == "__main__":
    _serve()
