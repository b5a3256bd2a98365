"""A core's data sheet."""

from collections import Counter
from dataclasses import fields, is_dataclass
from typing import Any

from ...golden.codes import ParityCheck
from ...golden.codes.encoder import MAX_CHECKS, encoder_for
from ...golden.codes.pages import PageCode
from ...golden.codes.positions import describe_positions
from ..cores import Core
from ..rendering import render
from ..stimulus import Drive

_MEANINGS = {
    "adc": "An ADC word. A sector includes the equalizer's guard and the target's tail",
    "sample": "An equalized sample",
    "prior": "The bit's prior LLR, or 0. Those of the tail are ignored",
    "llr": "An LLR: extrinsic from a detector, the channel's into the decoder",
    "erased": "1 if the LLR beside it is to count as 0",
    "raw_llr": "The detector's LLR in the first pass",
    "posterior": "The decoder's final LLR. Below 0 means bit 1",
    "bit": "A bit",
    "iterations": "Decoder iterations that the sector took",
    "passes": "Detector passes that the sector took",
    "converged": "1 if the result satisfies every check",
    "after_overrun": "1 if sectors were dropped just before this one",
}
_SETTINGS = {
    "taps": "Equalizer taps. Tap 0 weighs the newest word",
    "target": "Target taps. Tap 0 weighs the newest bit",
    "noise_scale": "1/√(2σ²)",
    "iterations": "Most iterations",
    "scale": "Min-sum scale in sixteenths, at most 16",
    "offset": "Min-sum offset, as a message word",
}


def data_sheet(core: Core, prefix: str, vector_files: list[str], drive: Drive) -> str:
    decoder = getattr(core.component, "decoder", core.component)
    code = getattr(core.parameters, "code", None)
    streams = (core.interface.input, *core.interface.outputs)
    return render(
        "data_sheet.md",
        top=core.top(prefix),
        core=core,
        interface=core.interface,
        component=core.component,
        decoder=decoder if hasattr(decoder, "cycles_per_iteration") else None,
        parameters=_described("code" if core.name == "encoder" else "", core.parameters)
        | {name: value for name, value in core.options.items() if value is not None},
        memories=Counter((ram["depth"], ram["width"]) for ram in core.memories(prefix)).items(),
        page=code if isinstance(code, PageCode) else None,
        meanings=_MEANINGS,
        setting_meanings=_SETTINGS,
        vector_files=vector_files,
        sectors=len(drive.data),
        packets=zip(streams, (drive.data.shape[1], *drive.output_beats), strict=True),
    )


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
        parts = (
            _described(f"{name}.{entry.name}".lstrip("."), getattr(value, entry.name))
            for entry in fields(value)
        )
        return {key: text for part in parts for key, text in part.items()}
    return {} if value is None else {name: str(value)}
