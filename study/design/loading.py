"""Reading a design file or a preset."""

import re
import tomllib
import warnings
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ...files.text import read_text
from ...numerics.errors import InputError
from ..presets import preset_paths
from ..stages.section import Table
from ..stages.sources import load_installed
from .design import Design, assemble
from .idle_keys import ANY_USE, Use, without_effect
from .messages import Origin, shown
from .overrides import Overrides, anchor_paths, as_key, parse_overrides
from .schema import FORMAT, SECTIONS, Tables, require_known_keys, suggest_key

MAX_FILE_BYTES = 1 << 20

_HEADER = re.compile(r"\s*\[\s*[\"']?([A-Za-z_][\w-]*)[\"']?\s*\]")
_ASSIGNMENT = re.compile(r"\s*[\"']?([\w.-]+)[\"']?\s*=")
_BOOLEAN = re.compile(r"^([ \t]*[\w.-]+[ \t]*=[ \t]*)(true|false)\b", re.IGNORECASE | re.MULTILINE)
_BEFORE_QUOTES = re.compile(r"^[^\"'\n]+", re.MULTILINE)
_TITLE = re.compile(r"\A(?:[^=\[\n]*\n|[ \t]*#.*\n)*+|^```[ \t]*$", re.MULTILINE)
_NUMBERS = re.compile(
    r"^([ \t]*[\w.-]+[ \t]*=)([-+\d,;.eE \t\[\]]+)(?=#|$)", re.ASCII | re.MULTILINE
)
# 1,000 may well be a thousand.
_ONE_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?\d+,\d+(?:[eE][-+]?\d+)?")

#: What a line that is not TOML looks like, and what to do about it.
_SYNTAX_CURES = (
    (r"[“”‘’]", "use straight quotes"),
    (r"=\s*-?\d+,\d", "write a decimal point and no other mark, and put a list in [brackets]"),
    (r"=\s*-?\.\d", "write a 0 before the decimal point"),
    (r'=\s*"[^"]*\\', "write a path with / or within 'single quotes'"),
    (r"=\s*(?!true|false)[A-Za-z]", 'put text in quotes, as in kind = "pmr"'),
    (r"^\s*(;|//|%)", "start a comment with #"),
    (r"^\s*[\w-]+\s*:", "write = between a key and its value"),
)


def load_design(source: str | Path, overrides: Overrides = ()) -> Design:
    """Read a design file, or a preset by name, and apply overrides as ``with_overrides`` does.

    >>> load_design("pmr-512", ["decoder.iterations=5"]).decoder.iterations
    5
    """
    return load_for(ANY_USE, source, overrides)


def load_for(use: Use, source: str | Path, overrides: Overrides) -> Design:
    """Warns of an override that has no effect on this use of the design."""
    path, changes = _find(source), parse_overrides(overrides)
    text = read_text(path, MAX_FILE_BYTES)
    origin = Origin(str(source), _key_lines(text), override_label="--set")
    tables = _tables(_parse(text, origin), origin, path.absolute().parent)
    design = assemble(tables, origin, name=path.stem, overrides=changes)
    given = [as_key(key) for key, value in changes.items() if value is not None]
    for message in without_effect(design, given, use):
        warnings.warn(f"{origin.override_label}: {message}", stacklevel=3)
    return design


def design_from_dict(tables: Mapping[str, Any], *, name: str = "design") -> Design:
    """The inverse of ``Design.to_dict``. Keys may be left out, as in a file.

    >>> design_from_dict({"channel": {"kind": "pr", "target": "pr4"}}).channel.target
    (1.0, 0.0, -1.0)
    """
    origin = Origin(name)
    return assemble(_tables(dict(tables), origin, Path.cwd()), origin, name=name, overrides={})


def names_a_design(source: str | Path) -> bool:
    """Whether this is a design or a preset, or meant as one, and no other kind of file."""
    path = Path(source)
    if not path.is_file():
        return path.suffix.lower() in ("", ".toml")
    try:
        lines = _key_lines(read_text(path, MAX_FILE_BYTES))
    except InputError:
        return path.suffix.lower() == ".toml"
    return any(key.partition(".")[0] in SECTIONS for key in lines)


def _find(source: str | Path) -> Path:
    path, presets = Path(source), preset_paths()
    # A folder of results may well carry the preset's name.
    if (name := str(source).lower()) in presets and not path.is_file():
        return presets[name]
    if path.exists():
        return path
    near = get_close_matches(name, presets, 1)
    cure = f"did you mean {near[0]}?" if near else f"the presets are {', '.join(presets)}"
    raise InputError(f"{source}: there is no such design file or preset; {cure}")


def _as_toml(text: str) -> str:
    """Mend what TOML forbids but has only one meaning. Every line keeps its number."""
    # Text pasted from a web page has no-break spaces. Within quotes they may be meant.
    text = _BEFORE_QUOTES.sub(lambda match: match[0].replace("\N{NO-BREAK SPACE}", " "), text)
    text = _TITLE.sub(lambda match: "\n" * match[0].count("\n"), text)
    text = _NUMBERS.sub(lambda match: match[1] + _with_decimal_points(match[2]), text)
    return _BOOLEAN.sub(lambda match: match[1] + match[2].lower(), text)


def _with_decimal_points(value: str) -> str:
    if _ONE_DECIMAL_COMMA.fullmatch(value.strip()):
        return value.replace(",", ".")
    # With any other comma, semicolons would part the rows of a matrix.
    with_commas = (cell.strip() for cell in value.strip(" \t[]").split(";") if "," in cell)
    if ";" in value and all(map(_ONE_DECIMAL_COMMA.fullmatch, with_commas)):
        return value.replace(",", ".").replace(";", ",")
    return value


def _parse(text: str, origin: Origin) -> Table:
    text = _as_toml(text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin.source}: lists are nested too deeply for a design") from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
    lines = text.split("\n")
    number = int(match[1]) if (match := re.match(r"line (\d+)", place)) else len(lines)
    line = lines[number - 1][:200]
    cures = (cure for pattern, cure in _SYNTAX_CURES if re.search(pattern, line))
    if cause.startswith("Cannot "):
        cure = "give each section and each key once"
    else:
        cure = next(cures, "a design has [section] lines and key = value lines")
    raise InputError(f"{origin.source}, line {number}: not valid TOML ({cause.lower()}); {cure}")


def _tables(document: Table, origin: Origin, folder: Path) -> Tables:
    load_installed()
    document = _fold_keys(document, "", origin)
    _require_format(document.pop("format", FORMAT), origin)
    tables: Tables = {}
    for name, table in document.items():
        if not isinstance(table, dict):
            cure = f"write [{name}] on a line of its own" if name in SECTIONS else suggest_key(name)
            raise InputError(
                f"{origin.locate(name)}: {shown(name, quote=False)} stands outside any section; "
                + cure
            )
        table = _fold_keys(table, f"{name}.", origin)
        require_known_keys(name, table, origin)
        tables[name] = anchor_paths(name, table, folder)
    return tables


def _fold_keys(table: Table, prefix: str, origin: Origin) -> Table:
    folded: Table = {}
    for spelling, value in table.items():
        if (key := as_key(spelling)) in folded:
            raise InputError(
                f"{origin.locate(prefix + key)}: {shown(prefix + key, quote=False)} is given "
                "twice, in different spellings; keep one"
            )
        folded[key] = value
    return folded


def _require_format(version: Any, origin: Origin) -> None:
    place = origin.locate("format")
    if str(version).removesuffix(".0") in map(str, range(1, FORMAT + 1)):
        return
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"{place}: format {version} is newer than this readchan reads ({FORMAT}); upgrade it"
        )
    raise InputError(f"{place}: format is {shown(version)}; write format = {FORMAT}")


def _key_lines(text: str) -> dict[str, int]:
    """The line of each section and dotted key. tomllib keeps no positions."""
    lines, prefix = {}, ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            lines[as_key(header[1])] = number
            prefix = as_key(header[1]) + "."
        elif assignment := _ASSIGNMENT.match(line):
            lines[prefix + as_key(assignment[1])] = number
    return lines
