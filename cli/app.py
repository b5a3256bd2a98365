"""The list of commands, and the one place where failures become messages and exit codes."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import Annotated

import typer

from ..golden.errors import InputError
from ..numerics.errors import shortage_in
from .common import note
from .interrupts import interrupts_honoured

#: Modules of this package, in the order of ``--help``. Each defines ``command``, or is a package
#: of such modules. All are loaded at start, so they import heavy things late.
COMMANDS = (
    "run",
    "simulate",
    "quantize",
    "decode",
    "plot",
    "merge",
    "verify",
    "generate",
    "synth",
    "code",
    "analyze",
    "reproduce",
    "bench",
    "show",
    "presets",
    "doctor",
)

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 when done, 1 when a check failed, 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        with interrupts_honoured(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"readchan: warning: {message}")
            program = typer.main.get_command(build_app())
            status = program.main(words, prog_name="readchan", standalone_mode=False)
        sys.stdout.flush()
    except typer.TyperException as error:
        return _refuse(_usage_message(error))
    except InputError as error:
        return _refuse(str(error))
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


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,  # help texts hold [sections], which are no markup
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_program)
    for name in COMMANDS:
        _add(app, name, import_module(f".{name}", __package__))
    return app


def _add(app: typer.Typer, name: str, module: ModuleType) -> None:
    if hasattr(module, "__path__"):
        group = typer.Typer(help=module.__doc__, rich_markup_mode=None)
        for found in iter_modules(module.__path__):
            _add(group, found.name, import_module(f".{found.name}", module.__name__))
        app.add_typer(group, name=name)
    elif hasattr(module, "command"):
        app.command(name)(module.command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"readchan {version('readchan')}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Magnetic-recording read channels: golden model, bit-true model and RTL from one design file.

    Start with `readchan run`. Exit status: 0 done, 1 a check failed, 2 bad input.
    """


def _usage_message(error: typer.TyperException) -> str:
    context = getattr(error, "ctx", None)
    path = context.command_path if context else "readchan"
    return f"{' '.join(error.format_message().split())} (see `{path} --help`)"


def _refuse(message: str) -> int:
    note(f"readchan: {message}")
    return BAD_INPUT
