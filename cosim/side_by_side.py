"""Running jobs at once whose time goes to outside programs."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from threading import Event
from typing import TypeVar

from . import tools

Result = TypeVar("Result")


def side_by_side(jobs: Iterable[Callable[[], Result]], threads: int) -> list[Result]:
    """Each starts as it is yielded. An error or an interrupt stops the programs of all."""
    if threads == 1:
        return [job() for job in jobs]
    abandoned = Event()
    pool = ThreadPoolExecutor(threads, initializer=tools.abandoned.set, initargs=(abandoned,))
    try:
        futures = [pool.submit(job) for job in jobs]
        for future in as_completed(futures):
            future.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]
