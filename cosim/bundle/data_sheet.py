"""A core's data sheet."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from ...fixed import LdpcParameters
from ...golden.codes import ParityCheck
from ...golden.codes.encoder import MAX_CHECKS, encoder_for
from ...golden.codes.pages import PageCode
from ...golden.codes.positions import describe_positions
from ..core import Core
from ..rendering import render
from ..stimulus import Drive
from . import meanings
from .model import model_of
from .model_files import beats_by_code, words_by_code

#: Characters. The C model has longer tables in full.
_LONGEST_TABLE = 120


def data_sheet(core: Core, prefix: str, vector_files: list[str], drive: Drive) -> str:
    decoder = getattr(core.component, "decoder", core.component)
    code = getattr(core.parameters, "code", None)
    arithmetic = getattr(core.parameters, "decoder", core.parameters)
    arithmetic = arithmetic if isinstance(arithmetic, LdpcParameters) else None
    streams = (core.interface.input, *core.interface.outputs)
    options = {**core.options, "more_codes": None}
    options |= getattr(getattr(core.component, "loop", None), "blocks", {})
    beats, words = beats_by_code(core), words_by_code(core)
    return render(
        "data_sheet.md",
        top=core.top(prefix),
        core=core,
        interface=core.interface,
        component=core.component,
        decoder=decoder if hasattr(decoder, "cycles_per_iteration") else None,
        parameters=_described("code" if core.name == "encoder" else "", core.parameters)
        | {name: value for name, value in options.items() if value is not None}
        | dict(pair for at, each in enumerate(core.codes) if at for pair in _further(at, each)),
        memories=Counter((ram["depth"], ram["width"]) for ram in core.memories(prefix)).items(),
        page=code if isinstance(code, PageCode) else None,
        meanings=meanings.fields_of(arithmetic),
        setting_meanings=meanings.SETTINGS,
        idle_settings=meanings.idle_settings(arithmetic),
        model=model_of(core.parameters, core.options),
        vector_files=vector_files,
        sectors=len(drive.data),
        packets=[(stream, beats[stream.prefix], words[stream.prefix]) for stream in streams],
    )


def _further(number: int, code: ParityCheck) -> Iterator[tuple[str, str]]:
    for key, text in _described("code", code).items():
        yield f"code {number} {key.removeprefix('code').strip()}".strip(), text


def _described(name: str, value: Any) -> dict[str, str]:
    if isinstance(value, ParityCheck):
        shape = f"{value.block_rows}×{value.block_columns} blocks of {value.circulant_size}"
        facts = {name: f"n = {value.n}, m = {value.m}, {shape}", f"{name} SHA-256": value.digest}
        positions = {"punctured": value.punctured, "shortened": value.shortened}
        if value.m <= MAX_CHECKS:
            positions["user"] = encoder_for(value).information_positions
        return facts | {
            f"{kind} bits (ends excluded)": describe_positions(at)
            for kind, at in positions.items()
            if len(at)
        }
    if is_dataclass(value) and not hasattr(value, "frac_bits"):
        idle = meanings.idle_settings(value) if isinstance(value, LdpcParameters) else {}
        parts = (
            _described(f"{name}.{entry.name}".lstrip("."), getattr(value, entry.name))
            for entry in fields(value)
            if entry.name not in idle
        )
        return {key: text for part in parts for key, text in part.items()}
    text = str(value)
    if len(text) > _LONGEST_TABLE and name.rpartition(".")[2] not in meanings.SETTINGS:
        text = f"{text[:_LONGEST_TABLE].rpartition(' ')[0]} … (the C model has all of it)"
    return {} if value is None else {name: text}
