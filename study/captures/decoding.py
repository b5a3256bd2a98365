"""From a file of samples or LLRs to files of bits, LLRs and status."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ...golden.arrays import Floats, Received
from ...golden.captures import Capture, open_capture
from ...golden.equalizers import Equalizer
from ...golden.equalizers.alignment import Alignment
from ...golden.errors import InputError, require_choice
from ..design import Design
from ..files import require_distinct
from ..systems import Model, System, build_system
from ..systems.training import as_track
from . import levels, oversampled
from .llrs import LlrReceiver, is_memoryless, takes_llrs
from .outputs import writing_results
from .patterns import read_pattern, train_on_pattern
from .sectors import Batch, Sectors

Holds = Literal["samples", "llr"]

_NAMES = {"samples": "samples", "llr": "LLRs"}


@dataclass(frozen=True, kw_only=True)
class DecodedCapture:
    """``converged`` counts the sectors that satisfy every check, and is 0 without a code."""

    frames: int
    converged: int
    holds: Holds
    #: The values were taken as (value − offset)·scale.
    scale: float
    offset: float
    #: What a training pattern gave.
    alignment: Alignment | None
    equalizer: Equalizer | None
    files: list[Path]


class _Source(NamedTuple):
    system: System
    receive: levels.Receive
    batches: Iterator[Batch]
    scale: float = 1.0
    offset: float = 0.0
    alignment: Alignment | None = None


def decode_capture(
    design: Design,
    path: str | Path,
    *,
    out: str | Path | None = None,
    llrs: str | Path | None = None,
    status: str | Path | None = None,
    model: Model = "golden",
    snr_db: float | None = None,
    holds: Holds | None = None,
    training: str | Path | None = None,
    scale: float | None = None,
    invert: bool = False,
    skip: int | None = None,
    file_format: str | None = None,
    column: str | int | None = None,
    variable: str | None = None,
    word_bits: int | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> DecodedCapture:
    """Decode a file of any size. The arguments are the options of ``readchan decode``.

    ``holds`` is its ``--input``, and ``file_format`` its ``--format``.
    """
    require_choice("the input", holds, (None, *_NAMES))
    _require_consistent(holds, training, scale, invert, skip)
    targets = [Path(name) if name else None for name in (out, llrs, status)]
    require_distinct(targets, [path, training])
    system = build_system(design, model=model, snr_db=snr_db)
    lengths = _lengths(design, system, "samples" if training else holds)
    with open_capture(
        path,
        lengths=lengths.values(),
        file_format=file_format,
        column=column,
        variable=variable,
        word_bits=word_bits,
        usual_word_bits=(design.fixed.adc.width, design.fixed.channel_llr.width),
    ) as capture:
        anywhere = bool(training or design.timing) or skip is not None
        holds = _what_it_holds(capture, lengths, anywhere, skip or 0)
        sectors = Sectors(capture, lengths[holds], skip or 0, scale=-1.0 if invert else 1.0)
        levels.require_soft_values(capture.read(skip or 0, 1 << 20), capture.name, _NAMES[holds])
        if holds == "llr":
            source = _from_llrs(design, model, sectors, scale)
        else:
            source = _from_samples(design, system, sectors, scale, training, skip is not None)
        frames, converged = _decode(
            design, source, targets, lambda at: progress(at / capture.count)
        )
    if design.code and not converged:
        warnings.warn(
            f"no sector of {path} decoded; check the design, the order of the bits and --scale",
            stacklevel=2,
        )
    return DecodedCapture(
        frames=frames,
        converged=converged,
        holds=holds,
        scale=source.scale,
        offset=source.offset,
        alignment=source.alignment,
        equalizer=as_track(system).front_end.equalizer() if training else None,
        files=[target for target in targets if target],
    )


def _require_consistent(
    holds: Holds | None, training: object, scale: float | None, invert: bool, skip: int | None
) -> None:
    if training and holds == "llr":
        raise InputError("LLRs need no training; leave --training out")
    if training and (invert or scale is not None):
        raise InputError("--training finds the gain and polarity; leave --scale and --invert out")
    if scale is not None and not 1e-30 < scale < 1e30:
        raise InputError(f"--scale is {scale}; it must be above 0 (--invert changes the sign)")
    if skip is not None and not 0 <= skip < 1 << 62:
        raise InputError(f"--skip is {skip}; it must be 0 or more, and within the file")


def _lengths(design: Design, system: System, holds: Holds | None) -> dict[Holds, int]:
    lengths: dict[Holds, int] = {"samples": system.samples_per_sector}
    if takes_llrs(design, system):
        lengths["llr"] = system.channel_bits
    elif holds == "llr":
        raise InputError(f"{design.name} takes only samples; LLRs need a binary LDPC [code] alone")
    holds = holds or ("llr" if is_memoryless(system) else None)
    return {holds: lengths[holds]} if holds else lengths


def _what_it_holds(capture: Capture, lengths: dict[Holds, int], anywhere: bool, skip: int) -> Holds:
    """``anywhere`` means that sectors need not fill the file."""
    fitting = [name for name, length in lengths.items() if length == capture.row_length]
    if anywhere and not fitting:
        whole = [name for name, length in lengths.items() if (capture.count - skip) % length == 0]
        return next(iter(whole or lengths))
    fitting = fitting or [name for name, length in lengths.items() if capture.count % length == 0]
    if len(fitting) > 1:
        raise InputError(
            f"{capture.name}: its length fits both samples and LLRs; add --input samples or "
            "--input llr"
        )
    if not fitting or capture.count % lengths[fitting[0]]:
        sizes = " or ".join(f"{length} {_NAMES[name]}" for name, length in lengths.items())
        raise InputError(
            f"{capture.name}: its {capture.count} values are no whole number of sectors of "
            f"{sizes}; check the design and the format, or add --skip N to say where the first "
            "sector begins, or --training to find it"
        )
    return fitting[0]


def _from_llrs(design: Design, model: Model, sectors: Sectors, scale: float | None) -> _Source:
    receiver, word = LlrReceiver(design, model), design.fixed.channel_llr
    scale = scale or (word.step if sectors.capture.table.holds_words else 1.0)
    sectors = replace(sectors, scale=sectors.scale * scale)
    sectors.warn_of_the_rest()
    typical = float(np.median(np.abs(sectors.take(0, levels.TRIED_SECTORS).values))) / word.step
    if model != "golden" and not 2 <= typical <= 2 * word.max:
        warnings.warn(
            f"{sectors.capture.name}: a typical LLR is {typical * word.step:.3g}, which "
            f"fixed.channel_llr = {word} cannot hold well; bring it into range with --scale",
            stacklevel=2,
        )
    levels.require_right_sign(sectors, receiver, "LLRs")
    system = receiver.system
    return _Source(system, receiver, sectors.batches(system.batch_size), sectors.scale)


def _from_samples(
    design: Design,
    system: System,
    sectors: Sectors,
    scale: float | None,
    training: str | Path | None,
    is_preamble: bool,
) -> _Source:
    found = None
    if design.timing:
        pattern = read_pattern(training, as_track(system), is_preamble=False) if training else None
        if scale:
            raise InputError("[timing] finds each sector's gain; leave --scale out")
        batches = oversampled.batches(system, sectors, pattern)
        return _Source(system, system.receive, batches, sectors.scale)
    if training:
        pattern = read_pattern(training, track := as_track(system), is_preamble=is_preamble)
        sectors, found = train_on_pattern(track, sectors, pattern)
    sectors.warn_of_the_rest()
    if scale:
        sectors = replace(sectors, scale=sectors.scale * scale)
    elif not training:
        sectors = levels.at_the_models_level(sectors, system, has_code=bool(design.code))
        levels.require_upright_guards(sectors, system)
    if not training:
        levels.require_right_sign(sectors, system.receive, "samples")
    batches = sectors.batches(system.batch_size)
    return _Source(system, system.receive, batches, sectors.scale, sectors.offset, found)


def _decode(
    design: Design, source: _Source, targets: list[Path | None], reached: Callable[[int], None]
) -> tuple[int, int]:
    frames = converged = 0
    constants: dict[str, Any] = {}
    if encoder := getattr(getattr(source.system, "coding", None), "encoder", None):
        constants["information_positions"] = encoder.information_positions
    out, llrs, status = targets
    with writing_results(out, llrs, status, constants) as write:
        for values, starts in source.batches:
            received = source.receive(values)
            write(
                {
                    "bits": source.system.extract(received.bits),
                    "llr": _posterior(design, received),
                    "sector": np.arange(frames, frames + len(starts)),
                    "start": starts,
                    "converged": received.converged,
                    "iterations": received.iterations,
                    "passes": received.passes,
                }
            )
            frames, converged = frames + len(starts), converged + int(received.converged.sum())
            reached(int(starts[-1]))
    return frames, converged


def _posterior(design: Design, received: Received) -> Floats:
    """In LLR units, whatever the model. A detector of hard decisions gives ±1."""
    word = design.fixed.posterior if design.code else design.fixed.channel_llr
    is_hard = getattr(design.detector, "kind", "") == "viterbi"
    step = word.step if received.posterior.dtype.kind == "i" and not is_hard else 1
    return (received.posterior * step).astype(np.float32)
