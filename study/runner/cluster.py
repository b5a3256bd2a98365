"""Tasks on a Dask cluster, whose workers need no file of the user's."""

import io
import logging
import os
import pickle
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...cosim.tools import cached
from ...numerics.errors import InputError
from ..design import Design
from .pools import Future
from .tasks import Job, prepare

try:
    import cloudpickle
    from distributed import Client, KilledWorker
    from distributed.client import ClosedClientError
except ImportError:
    raise InputError("--scheduler needs Dask; install readchan's `cluster` extra") from None

_CONNECT_SECONDS, _ANSWER_SECONDS, _POLL_SECONDS = 10, 30, 2
_WAIT_VARIABLE, _USUAL_WAIT_SECONDS = "READCHAN_WORKER_WAIT_SECONDS", 30
_RESUME = "what was counted is kept, so run the same command again"


class DaskPool:
    """Dask itself runs a lost worker's tasks again elsewhere."""

    def __init__(self, address: str) -> None:
        self._address, self._size, self._asked = address, 1, 0.0
        with ExitStack() as stack:
            stack.enter_context(_without_dasks_log())
            try:
                self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"cannot reach a Dask scheduler at {address} ({error}); start one with "
                    "`dask scheduler`, and give the address that it prints"
                ) from None
            self._open = stack.pop_all()

    @property
    def size(self) -> int:
        if time.monotonic() > self._asked + _POLL_SECONDS:
            self._size, self._asked = max(sum(self._threads().values()), 1), time.monotonic()
        return self._size

    def warm_up(self, job: Job) -> None:
        futures = [
            self._submit(prepare, (job,), workers=[worker], allow_other_workers=True)
            for worker in self._await_workers()
        ]
        for future in futures:
            self.wait_for(future)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return self._submit(function, arguments)

    def wait_for(self, future: Any) -> Any:
        with self._failure_refused():
            while True:
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)
                if future.done():
                    return future.result()
                self._await_workers()

    def close(self) -> None:
        with self._open, suppress(OSError):
            self._client.close(timeout=_POLL_SECONDS)

    def _submit(self, function: Callable[..., Any], arguments: Any, **placing: Any) -> Future:
        _Packer(packed := io.BytesIO()).dump((function, arguments))
        with self._failure_refused():
            return self._client.submit(_call, packed.getvalue(), pure=False, **placing)

    def _threads(self) -> dict[str, int]:
        with self._failure_refused():
            # A client that has lost its scheduler has no means of asking.
            if self._client.status != "running" or not self._client.scheduler:
                raise ConnectionError
            return self._client.nthreads(callback_timeout=_ANSWER_SECONDS)

    def _await_workers(self) -> list[str]:
        began, limit = time.monotonic(), None
        while not (threads := self._threads()):
            waited = time.monotonic() - began
            if limit is None and waited > _POLL_SECONDS:
                limit = self._wait_seconds()
                if limit > _USUAL_WAIT_SECONDS:
                    message = f"the Dask scheduler at {self._address} has no workers; waiting"
                    warnings.warn(message, stacklevel=2)
            if limit is not None and waited > limit:
                raise InputError(
                    f"the Dask scheduler at {self._address} has had no workers for {limit:g} s; "
                    f"start some with `dask worker {self._address}`, or raise {_WAIT_VARIABLE}; "
                    + _RESUME
                )
            time.sleep(0.2)
        return list(threads)

    def _wait_seconds(self) -> float:
        if text := os.environ.get(_WAIT_VARIABLE):
            try:
                return float(text)
            except ValueError:
                raise InputError(f"{_WAIT_VARIABLE} is {text!r}; it must be a number") from None
        with self._failure_refused():
            manager = self._client.get_metadata("cluster-manager-info", {}).get("type", "")
        # The workers of dask-jobqueue and its like may stand in a queue for hours.
        return float("inf") if manager and "LocalCluster" not in manager else _USUAL_WAIT_SECONDS

    @contextmanager
    def _failure_refused(self) -> Iterator[None]:
        try:
            yield
        except (CancelledError, ClosedClientError, KilledWorker, OSError) as error:
            what = "workers keep dying" if isinstance(error, KilledWorker) else "scheduler was lost"
            raise InputError(
                f"the Dask cluster at {self._address} failed, as its {what} "
                f"({type(error).__name__}); {_RESUME}"
            ) from None


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Dask logs pages of tracebacks for a failure that we name in one line."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Puts a design's matrix file in with the design."""

    def reducer_override(self, value: Any) -> Any:
        if not (isinstance(value, Design) and value.code and value.code.paths):
            return super().reducer_override(value)
        paths = {key: getattr(value.code, key) for key in value.code.paths}
        files = {key: _compressed(path, path.stat().st_mtime_ns) for key, path in paths.items()}
        return _with_files, (cloudpickle.dumps(value), files)


@lru_cache(maxsize=4)
def _compressed(path: Path, version: int) -> bytes:
    return zlib.compress(path.read_bytes())


def _with_files(pickled: bytes, files: dict[str, bytes]) -> Design:
    design = pickle.loads(pickled)
    copies = {key: _copy(getattr(design.code, key).name, data) for key, data in files.items()}
    given = design._given["code"] | {key: str(path) for key, path in copies.items()}
    code = design.code.model_copy(update=copies)
    return replace(design, code=code, _given=design._given | {"code": given})


def _copy(name: str, compressed: bytes) -> Path:
    def write(folder: Path) -> None:
        (folder / name).write_bytes(zlib.decompress(compressed))

    return cached("matrices", [name, compressed], write) / name


def _call(packed: bytes) -> Any:
    function, arguments = pickle.loads(packed)
    return function(*arguments)
