"""A whole design, and how it is assembled from tables of keys."""

import copy
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import starmap
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from ...files.output import write_atomically
from ...fixed.formats import Format
from ...golden.codes import ParityCheck
from ...numerics.errors import InputError, require_range
from ..stages.hardware_keys import MAX_MORE_CODES
from ..stages.roles import ChannelSection, CodeSection, Parts, sections_of
from ..stages.section import Section, Sections, Table
from ..stages.sources import Source
from .messages import Origin, explain
from .overrides import Overrides, apply_overrides, parse_overrides
from .schema import (
    FORMAT,
    SECTIONS,
    Tables,
    completed,
    find_class,
    require_known_keys,
    section_class,
    unused_keys,
)

MAX_DEFAULT_LANES = 128


@dataclass(frozen=True, kw_only=True)
class Design(Parts):
    """A validated design with every default filled in. Sections that do not apply are None.

    Only ``load_design``, ``design_from_dict`` and ``with_overrides`` make one.
    Two designs are equal when all their keys are.
    """

    #: The preset's name, or the file's without its extension.
    name: str = field(compare=False)
    # Overrides start from what was given, so that defaults which depend on them follow.
    _given: Tables = field(compare=False, repr=False)
    #: The code of those of its kinds that are users' own.
    _plugins: tuple[Source, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        # A worker must run that code before it meets their classes.
        return {"_plugins": self._plugins} | vars(self)

    @property
    def design_snr_db(self) -> float:
        """The SNR for which generated hardware has its settings after reset."""
        return float(getattr(self.equalizer, "design_snr_db", self.channel.usual_snr_db))

    def with_overrides(self, overrides: Overrides) -> "Design":
        """A copy with dotted keys changed, by a mapping or by ``section.key=value`` texts.

        None, or an empty value, takes a key or a whole section away.
        """
        changes = parse_overrides(overrides)
        return assemble(self._given, Origin(self.name), name=self.name, overrides=changes)

    def to_dict(self) -> dict[str, Any]:
        """The design as plain values, without the keys that have no effect on it."""
        sections = sections_of(self)
        unused = unused_keys({name: type(each) for name, each in sections.items()}, sections)
        tables: dict[str, Any] = {"format": FORMAT}
        for name, section in sections.items():
            table = section.model_dump(mode="json", exclude_none=True)
            tables[name] = {k: v for k, v in table.items() if f"{name}.{k}" not in unused}
        return tables

    def to_toml(self) -> str:
        """A design file that loads to an equal design from any folder."""
        tables = self.to_dict()
        lines = [f"format = {tables.pop('format')}"]
        for name, table in tables.items():
            lines += ["", f"[{name}]", *(_toml_line(key, value) for key, value in table.items())]
        return "\n".join(lines) + "\n"


def build_code(design: Design) -> ParityCheck | None:
    """The design's parity-check matrix, or None if it is uncoded."""
    return design.code.build() if design.code else None


def value_of(design: Design, key: str) -> Any:
    """As a design file or an override gives it."""
    section, name = key.split(".")
    value = getattr(getattr(design, section), name)
    if isinstance(value, tuple):
        return design.to_dict()[section][name]
    return str(value) if isinstance(value, Format) else value


def write_design(path: str | Path, design: Design, remarks: Iterable[str]) -> Path:
    return write_atomically(path, "".join(f"# {line}\n" for line in remarks) + design.to_toml())


def assemble(tables: Tables, origin: Origin, *, name: str, overrides: Mapping[str, Any]) -> Design:
    """Override, validate and complete the tables of a design."""
    given = copy.deepcopy(tables)
    origin = origin.overridden_at(apply_overrides(given, overrides, origin))
    if "channel" not in given:
        raise InputError(
            f"{origin.locate()}: there is no [channel] section; the shortest design is the two "
            'lines [channel] and kind = "pmr"'
        )
    channel = section_class("channel", given["channel"], origin)
    assert issubclass(channel, ChannelSection)
    replaced = channel is not find_class("channel", tables.get("channel", {}))
    if replaced and "equalizer" in channel.optional and not origin.is_overridden("equalizer"):
        given.pop("equalizer", None)  # it was meant for the channel that an override replaced
    _drop_unused(given, completed(given, origin)[1], origin)

    applying, unused = completed(given, origin)
    sections: dict[str, Any] = {}
    for section in SECTIONS:
        if section in applying and section not in unused:
            table = applying[section]
            if section == "hardware":
                table = _with_codes(table, sections["code"], origin)
            sections[section] = _validate(section, table, origin, unused, sections)
    every = (*sections.values(), *(getattr(sections.get("hardware"), "more_codes", None) or ()))
    plugins = dict.fromkeys(each.plugin for each in every if each.plugin)
    return Design(**sections, name=name, _given=given, _plugins=tuple(plugins))


def _validate(
    name: str, table: Table, origin: Origin, unused: Collection[str], earlier: Sections
) -> Section:
    section = section_class(name, table, origin).for_table(table)
    if kind := SECTIONS[name].implied_kind(table):
        table = {"kind": kind, **table}
    try:
        return section.model_validate(table, context={"unused": unused, "sections": earlier})
    except ValidationError as error:
        raise InputError(explain(error, name, section, table, origin)) from None


def _drop_unused(given: Tables, unused: Collection[str], origin: Origin) -> None:
    # What an override of the system's shape leaves behind is no mistake of the file's.
    reshaped = any(key.endswith(".kind") or key.startswith("code") for key in origin.overrides)
    for path in unused:
        name, _, key = path.partition(".")
        holder: Table = given.get(name, {}) if key else given
        if (dropped := holder.pop(key or name, None)) is None:
            continue
        if not key and name != "hardware":
            _validate(name, dropped, origin, unused, {})
        if origin.is_overridden(path) or not reshaped:
            system = f"{'coded' if 'code' in given else 'uncoded'} {given['channel']['kind']}"
            label = path if key else f"[{name}]"
            warnings.warn(f"{origin.locate(path)}: {label} has no effect on {system}", stacklevel=2)


def _with_codes(hardware: Table, code: CodeSection, origin: Origin) -> Table:
    """``[hardware]`` with its further codes as sections, and with lanes that suit all codes."""
    built = [_built(code, origin.locate(f"code.{code.paths[0]}" if code.paths else "code"))]
    tables, place, more = hardware.get("more_codes", []), origin.locate("hardware.more_codes"), []
    if not isinstance(tables, list | tuple) or not all(isinstance(each, dict) for each in tables):
        raise InputError(f"{place}: write each of hardware.more_codes as [[hardware.more_codes]]")
    require_range(f"{place}: the number of hardware.more_codes", len(tables), 0, MAX_MORE_CODES)
    for number, table in enumerate(tables, 1):
        own = Origin(f"{place}: code {number} of hardware.more_codes")
        require_known_keys("code", table, own)
        more.append(_validate("code", table, own, (), {}))
        built.append(_built(more[-1], own.locate()))
    most = min(MAX_DEFAULT_LANES, *(each.disjoint_checks for each in built))
    lanes = max(count for count in range(1, most + 1) if built[0].circulant_size % count == 0)
    return {"lanes": lanes} | hardware | {"more_codes": tuple(more) or None}


def _built(code: Any, place: str) -> ParityCheck:
    try:
        built: ParityCheck = code.build()
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return built


def _toml_line(key: str, value: Any) -> str:
    # tomli_w would give each number of a list a line of its own.
    if not isinstance(value, list):
        return tomli_w.dumps({key: value}).rstrip("\n")
    if value and isinstance(value[0], dict):
        tables = ([f"\n[[hardware.{key}]]", *starmap(_toml_line, each.items())] for each in value)
        return "\n".join(line for table in tables for line in table)
    if value and isinstance(value[0], list):
        return "\n".join([f"{key} = [", *(f"    {row}," for row in value), "]"])
    return f"{key} = {value}"
