"""The list of commands."""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Annotated, Any

import typer

#: Modules of this package, in the order of ``--help``. Each defines ``command``, or is a package
#: of such modules. All are loaded at start, so they import heavy things late.
COMMANDS = (
    "run",
    "simulate",
    "tune",
    "quantize",
    "decode",
    "plot",
    "merge",
    "verify",
    "match",
    "generate",
    "synth",
    "emulate",
    "code",
    "analyze",
    "reproduce",
    "bench",
    "show",
    "presets",
    "kinds",
    "doctor",
)

_PluginOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", help="Run this file for its own kinds. May be repeated."
    ),
]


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
        app.command(name)(_taking_plugins(module.command))


def _taking_plugins(command: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(command)
    def run(*, plugins: list[Path] | None = None, **arguments: Any) -> Any:
        _load(plugins)
        return command(**arguments)

    own = signature(command)
    option = Parameter("plugins", Parameter.KEYWORD_ONLY, default=None, annotation=_PluginOption)
    vars(run)["__signature__"] = own.replace(parameters=[*own.parameters.values(), option])
    run.__annotations__ = command.__annotations__ | {"plugins": _PluginOption}
    return run


def _load(plugins: list[Path] | None) -> None:
    for path in plugins or ():
        from ..study.plugins import load

        load(path)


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
    plugins: _PluginOption = None,
) -> None:
    """Magnetic-recording read channels: golden model, bit-true model and RTL from one design file.

    Start with `readchan run`. Exit status: 0 done, 1 a check failed, 2 bad input.
    """
    _load(plugins)
