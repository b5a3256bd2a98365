"""What the runner asks of a pool of workers, and the pool of local processes."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, Protocol

from ...numerics.errors import InputError
from .tasks import Job, prepare

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: loky takes a worker that grows by 300 MB for leaking. The aims of a floor estimate need more.
_ROOM = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


class Future(Protocol):
    def result(self) -> Any: ...


class Pool(Protocol):
    @property
    def size(self) -> int: ...
    def warm_up(self, job: Job) -> None: ...
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future: ...
    def wait_for(self, future: Future) -> Any: ...
    def close(self) -> None: ...


def available_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    from loky import cpu_count

    return int(cpu_count())


class LocalPool:
    def __init__(self, size: int) -> None:
        from loky import ProcessPoolExecutor

        self.size = size
        self._executor = ProcessPoolExecutor(
            size, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD | _ROOM
        )

    def warm_up(self, job: Job) -> None:
        ready: set[int] = set()
        while len(ready) < self.size:
            futures = [self.submit(_prepare_and_pause, job) for _ in range(self.size)]
            ready.update(map(self.wait_for, futures))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        with _interrupts_held():  # The first task starts the processes.
            future: Future = self._executor.submit(function, *arguments)
        return future

    def wait_for(self, future: Future) -> Any:
        from loky import BrokenProcessPool

        try:
            return future.result()
        except BrokenProcessPool:
            raise InputError(
                "a worker process was killed, perhaps for want of memory; what was counted is "
                "kept, so run the same command again, with fewer --workers if need be"
            ) from None

    def close(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A new process inherits the mask, so Ctrl-C cannot break into its imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it lifts the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _prepare_and_pause(job: Job) -> int:
    prepare(job)
    time.sleep(0.005)  # lets another worker take the next of these tasks
    return os.getpid()
