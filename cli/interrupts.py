"""Ctrl-C, also where compiled code stands between it and the command."""

import _thread
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.01
#: An exception in these leaves LLVM's objects half made, and the process can crash on them.
_FRAGILE_MODULES = ("llvmlite.binding", "numba.core.codegen")


@contextmanager
def interrupts_honoured() -> Iterator[None]:
    """After Ctrl-C the block ends in ``KeyboardInterrupt``, and in nothing else.

    An interrupt that cannot be raised where it arrives, or is dropped there, comes again later.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupted, usual_hook = False, sys.unraisablehook
    retries: list[threading.Timer] = []

    def retry() -> None:
        retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main))
        retries[-1].start()

    def on_signal(_: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        interrupted = True
        modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
        if not any(module.startswith(_FRAGILE_MODULES) for module in modules):
            raise KeyboardInterrupt
        retry()

    def on_dropped(dropped: Any) -> None:
        if dropped.exc_type is KeyboardInterrupt:
            retry()
        elif not interrupted:
            usual_hook(dropped)

    signal.signal(signal.SIGINT, on_signal)
    sys.unraisablehook = on_dropped
    try:
        yield
    except Exception:
        if not interrupted:
            raise
    finally:
        for timer in retries:
            timer.cancel()
        sys.unraisablehook = usual_hook
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupted:
        raise KeyboardInterrupt
