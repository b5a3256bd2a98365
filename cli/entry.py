"""The program's start, and the one place where failures become messages and exit codes."""

import os
import sys
import warnings
from collections.abc import Sequence

import typer

from ..numerics.errors import CheckFailed, InputError, shortage_in
from .common import note
from .interrupts import interrupts_honoured

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 when done, 1 when a check failed, 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        with interrupts_honoured(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"readchan: warning: {message}")
            # The imports take a second or two, in which Ctrl-C is as likely as later.
            from .app import build_app

            program = typer.main.get_command(build_app())
            status = program.main(words, prog_name="readchan", standalone_mode=False)
        sys.stdout.flush()
    except typer.TyperException as error:
        return _refuse(_usage_message(error))
    except InputError as error:
        return _refuse(str(error))
    except CheckFailed as error:
        note(f"readchan: {error}")
        return 1
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again while flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        cause = shortage_in(str(error)) or error.strerror or str(error)
        return _refuse(f"{error.filename}: {cause}" if error.filename else cause)
    except MemoryError:
        return _refuse("out of memory; use fewer --workers or a smaller design")
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    if status == INTERRUPTED:
        note("readchan: interrupted")
    return status if isinstance(status, int) else 0


def _usage_message(error: typer.TyperException) -> str:
    context = getattr(error, "ctx", None)
    path = context.command_path if context else "readchan"
    return f"{' '.join(error.format_message().split())} (see `{path} --help`)"


def _refuse(message: str) -> int:
    note(f"readchan: {message}")
    return BAD_INPUT
