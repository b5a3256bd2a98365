"""Range, histogram, saturation and error against golden of every fixed-point signal.

Probes run sectors of their own through the blocks. So a simulation pays nothing for them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import fixed
from ...fixed import kernels
from ...fixed.branch_metrics import branch_metrics
from ...fixed.formats import Format
from ...fixed.ldpc import layer_positions
from ...fixed.trace import TraceRecord
from ...fixed.turbo import feedback
from ...golden import equalizers
from ...golden.arrays import Floats, Integers
from ...golden.codes import ParityCheck
from ...golden.errors import require_range
from ...numerics.random import SectorStreams
from ..design import Design, TrellisDetector
from ..systems.receivers import golden_decoder, golden_detector
from ..systems.track import TrackSystem
from .signals import formats_of, is_saturated, require_plain_track

MAX_SECTORS = 256

_PROBED_BITS = 1 << 16
#: A trace copies all posteriors after each layer. This bounds the words copied.
_TRACED_WORDS = 1 << 28
_COMPARED_LAYERS = 8


@dataclass(frozen=True, kw_only=True)
class Probe:
    """One signal, in the units of its format.

    ``saturated`` and ``zero`` are shares of its words. ``error_rms`` is against golden, over the
    words that are not saturated, and ``golden_rms`` is golden's own size there.
    """

    signal: str
    format: str
    count: int
    least: float
    most: float
    saturated: float
    zero: float
    error_rms: float
    golden_rms: float
    #: Each value that occurred, and how often.
    histogram: dict[float, int]


class _Seen(NamedTuple):
    """Words beside golden's values; and ``every`` word, if there are more than those."""

    signal: str
    words: ArrayLike
    golden: ArrayLike
    every: ArrayLike | None = None


def probe_signals(
    design: Design, snr_db: float | None = None, *, frames: int | None = None, seed: int = 0
) -> list[Probe]:
    """A probe for each format, from the receiver's first pass and the priors that it gives.

    The decoder's words are taken from all its iterations. They are compared with golden's in
    the first one, before the two decoders go their own ways.
    """
    require_plain_track(design)
    snr_db = design.design_snr_db if snr_db is None else snr_db
    require_range("the SNR in dB", snr_db, -100, 100)
    system = TrackSystem(design, "fixed", snr_db)
    if frames is None:
        frames = min(max(_PROBED_BITS // system.channel_bits, 1), MAX_SECTORS)
    require_range("the number of sectors to probe", frames, 1, MAX_SECTORS)
    streams = SectorStreams(seed, snr_db, range(frames))
    samples = system.read(system.write(streams).channel, streams)
    formats = formats_of(design)
    seen = {each.signal: each for each in _watch(system, samples)}
    return [_summary(seen[name], fmt) for name, fmt in formats.items() if name in seen]


def _watch(system: TrackSystem, samples: Floats) -> Iterator[_Seen]:
    design, hardware, ideal = system.design, system.hardware, system.front_end.equalizer()
    words = hardware.digitize(samples)
    if section := design.detector:
        assert isinstance(section, TrellisDetector)
        yield _Seen("adc", words, samples * hardware.adc_gain)
        gain, p = hardware.sample_gain, hardware.detector
        if design.equalizer:
            words, samples = kernels.fir(hardware.fir, words), equalizers.fir(ideal.taps, samples)
            yield _Seen("tap", hardware.fir.taps, ideal.taps * gain / hardware.adc_gain)
            yield _Seen("sample", words, samples * gain)
        scale, target = 1 / math.sqrt(2 * ideal.mse), ideal.target * section.target_gain
        yield _Seen("target_tap", p.target, target * gain)
        yield _Seen("noise_scale", [p.noise_scale], [scale / gain])
        records: list[TraceRecord] = []
        branch_metrics(p, words, None, records.append)
        traced = {record.signal: record.words for record in records}
        distances = (samples[:, :, None] - p.trellis.levels(target)) * scale
        yield _Seen("scaled_sample", traced["scaled_sample"], samples * scale)
        yield _Seen("branch_metric", traced["branch_metric"], distances**2)
        if section.kind == "viterbi":
            return
        words = getattr(kernels, section.kind)(p, words)
    llr = golden_detector(design, ideal)(samples, None)
    yield _Seen("channel_llr", words, llr)
    if hardware.code:
        yield from _watch_decoder(system, words, llr)


def _watch_decoder(system: TrackSystem, words: Integers, llr: Floats) -> Iterator[_Seen]:
    design, p = system.design, system.hardware.decoder
    code = p.layered_code
    if design.detector and design.turbo:
        ours = kernels.decode_ldpc(p, words).posterior[:, code.written]
        theirs = golden_decoder(design, code)(llr).posterior[:, code.written]
        priors = feedback(system.hardware.receiver, words, ours)
        yield _Seen("prior", priors, (theirs - llr) * design.turbo.feedback_scale)

    sectors = max(_TRACED_WORDS // (code.n * code.block_rows * p.iterations), 1)
    words, llr = words[:sectors], llr[:sectors]
    layers = layer_positions(p)
    messages: list[Integers] = []
    posteriors: list[Integers] = []

    def keep(record: TraceRecord) -> None:
        if record.signal == "message":
            messages.append(record.words.ravel())
        elif record.position["layer"] == len(layers) - 1:
            posteriors.append(record.words.ravel())

    fixed.decode_ldpc(p, words, trace=keep)
    after = _GoldenLayers(design, code, llr)
    yield _Seen("posterior", posteriors[0], after(len(layers)), np.concatenate(posteriors))
    # In the first iteration, a layer's messages are what it adds to the posteriors.
    chosen = range(0, len(layers), -(-len(layers) // _COMPARED_LAYERS))
    added = [(after(layer + 1) - after(layer))[:, layers[layer]].ravel() for layer in chosen]
    first = np.concatenate([messages[layer] for layer in chosen])
    yield _Seen("message", first, np.concatenate(added), np.concatenate(messages))


class _GoldenLayers:
    """Golden's posteriors after so many layers of the first iteration."""

    def __init__(self, design: Design, code: ParityCheck, llr: Floats) -> None:
        self._design = design.with_overrides({"decoder.iterations": 1})
        self._code, self._llr = code, llr

    def __call__(self, layers: int) -> Floats:
        code = self._code
        if not layers:
            return code.spread(self._llr, np.inf)
        rows = int(np.unique(code.circulants[:, 0])[layers - 1]) + 1
        part = replace(code, circulants=code.circulants[: code.layer_starts[rows]], block_rows=rows)
        return golden_decoder(self._design, part)(self._llr).posterior


def _summary(seen: _Seen, fmt: Format) -> Probe:
    words, golden = np.ravel(seen.words), np.ravel(seen.golden)
    every = words if seen.every is None else np.ravel(seen.every)
    values, counts = np.unique(every, return_counts=True)
    compared = ~is_saturated(seen.signal, words, fmt) & np.isfinite(golden)

    def rms(numbers: Floats) -> float:
        return float(np.sqrt(np.mean(numbers**2))) if len(numbers) else math.nan

    return Probe(
        signal=seen.signal,
        format=str(fmt),
        count=len(every),
        least=float(values[0] * fmt.step),
        most=float(values[-1] * fmt.step),
        saturated=float(is_saturated(seen.signal, every, fmt).mean()),
        zero=float(np.mean(every == 0)),
        error_rms=rms(words[compared] * fmt.step - golden[compared]),
        golden_rms=rms(golden[compared]),
        histogram=dict(zip((values * fmt.step).tolist(), counts.tolist(), strict=True)),
    )
