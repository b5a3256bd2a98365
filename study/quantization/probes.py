"""Range, histogram, saturation and error against golden of every fixed-point signal.

Probes run sectors of their own through the blocks. So a simulation pays nothing for them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import fixed
from ...fixed import LdpcParameters, kernels, quantize
from ...fixed.branch_metrics import branch_metrics
from ...fixed.formats import Format
from ...fixed.ldpc import layer_positions
from ...fixed.parameters.decoder import Bounds
from ...fixed.trace import TraceRecord
from ...numerics.arrays import Flags, Floats, Integers
from ...numerics.errors import require_range
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..design import Design
from ..stages.fitting import in_words_of, require_studied
from ..stages.formats import is_saturated
from ..stages.signals import Readback
from ..stages.traits import Trait
from .signals import formats_of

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
    #: Where it saturates, if the design has a say in that.
    bounds: Bounds | None = None


def probe_signals(
    design: Design, snr_db: float | None = None, *, frames: int | None = None, seed: int = 0
) -> list[Probe]:
    """A probe for each format, from the receiver's first pass and the priors that it gives.

    The decoder's words are taken from all its iterations. They are compared with golden's in
    the first one, before the two decoders go their own ways.
    """
    require_studied(design, design.name)
    snr_db = design.design_snr_db if snr_db is None else snr_db
    require_range("the SNR in dB", snr_db, -100, 100)
    system = Chain(design, snr_db=snr_db)
    if frames is None:
        frames = min(max(_PROBED_BITS // system.channel_bits, 1), MAX_SECTORS)
    require_range("the number of sectors to probe", frames, 1, MAX_SECTORS)
    streams = SectorStreams(seed, snr_db, range(frames))
    # An integer channel's own samples are rounded already.
    golden = Chain(design, model="golden", snr_db=snr_db)
    samples, formats = golden.read(golden.write(streams).channel, streams), formats_of(design)
    seen = {each.signal: each for each in _watch(system, golden, samples)}
    return [_summary(seen[name], fmt) for name, fmt in formats.items() if name in seen]


def _watch(chain: Chain, golden: Chain, samples: Floats) -> Iterator[_Seen]:
    design, front, in_words = chain.design, chain.hardware.front, in_words_of(chain.design)
    ideal, digitized = golden.front_end.equalizer, chain.at_bit_rate(samples)
    ours, theirs = (each.equalize(Readback(samples)) for each in (chain, golden))
    if design.detector:
        gain = front.sample_gain
        yield _Seen("adc", front.digitize(digitized), digitized * front.adc_gain)
    if "equalizer" in in_words:
        yield _Seen("tap", front.fir.taps, ideal.taps * gain / front.adc_gain)
    if design.equalizer:
        words = (
            ours.samples if "detector" in in_words else quantize(ours.samples * gain, front.sample)
        )
        yield _Seen("sample", words, theirs.samples * gain)
    if design.detector and "detector" in in_words and not design.detector.has_target_words:
        yield from _watch_predictor(chain.hardware.detector, ours.samples)
    elif design.detector and "detector" in in_words:
        p, scale = chain.hardware.detector, 1 / math.sqrt(2 * ideal.mse)
        target = ideal.target * design.detector.level_gain
        yield _Seen("target_tap", p.target, target * gain)
        yield _Seen("noise_scale", [p.noise_scale], [scale / gain])
        records: list[TraceRecord] = []
        branch_metrics(p, ours.samples, None, records.append)
        traced = {record.signal: record.words for record in records}
        distances = (theirs.samples[:, :, None] - p.trellis.levels(target)) * scale
        yield _Seen("scaled_sample", traced["scaled_sample"], theirs.samples * scale)
        yield _Seen("branch_metric", traced["branch_metric"], distances**2)
        if Trait.LLRS not in design.detector.offers():
            return
    llr = golden.in_pass(theirs, 1)[1]
    words = quantize(chain.in_pass(ours, 1)[1], design.fixed.channel_llr)
    yield _Seen("channel_llr", words, llr)
    if "prior" in formats_of(design):
        priors = kernels.adc(chain.in_pass(ours, 2)[0], 1, design.fixed.prior, symmetric=True)
        yield _Seen("prior", priors, golden.in_pass(theirs, 2)[0])
    if "decoder" in in_words:
        yield from _watch_decoder(chain, chain.for_decoder(words), chain.for_decoder(llr))


def _watch_predictor(p: Any, samples: Integers) -> Iterator[_Seen]:
    """Golden trains a predictor of its own, so there is nothing to compare these words with."""
    records: list[TraceRecord] = []
    branch_metrics(p, samples, None, records.append)
    words = {"noise_scale": np.abs(p.predictor.weights), "scaled_sample": p.predictor.levels}
    for signal, own in (words | {record.signal: record.words for record in records}).items():
        yield _Seen(signal, own, np.full(np.shape(own), np.nan))


def _watch_decoder(system: Chain, words: Integers, llr: Floats) -> Iterator[_Seen]:
    design, p = system.design, system.hardware.decoder
    code = p.layered_code
    sectors = max(_TRACED_WORDS // (code.n * code.block_rows * p.iterations), 1)
    words, llr = words[:sectors], llr[:sectors]
    first, steps = _steps(replace(p, iterations=1, early_stop=False), words), _steps(p, words)
    after = _GoldenLayers(design, p, llr)
    every = np.concatenate([posterior.ravel() for posterior in steps.posteriors])
    yield _Seen("posterior", first.posteriors[0], after(p.layers), every, p.posterior_bounds)
    if p.reconstructions or not steps.messages:
        return
    # In the first iteration, a layer's messages are what it adds to the posteriors.
    chosen, layers = range(0, p.layers, -(-p.layers // _COMPARED_LAYERS)), layer_positions(p)
    added = [(after(at + 1) - after(at))[:, layers[p.order[at]]].ravel() for at in chosen]
    ours, every = (
        np.concatenate([first.messages[at] for at in chosen]),
        np.concatenate(steps.messages),
    )
    yield _Seen("message", ours, np.concatenate(added), every, p.message_bounds)


class _Steps(NamedTuple):
    """Each layer's message words, and the posteriors after each iteration."""

    messages: list[Integers]
    posteriors: list[Integers]


def _steps(p: LdpcParameters, words: Integers) -> _Steps:
    steps = _Steps([], [])

    def keep(record: TraceRecord) -> None:
        if record.signal == "message":
            steps.messages.append(record.words.ravel())
        elif record.position["layer"] == p.order[-1]:
            steps.posteriors.append(record.words)

    final = fixed.decode_ldpc(p, words, trace=keep).posterior
    # Every sector may stop before an iteration is whole.
    return steps._replace(posteriors=steps.posteriors or [final])


class _GoldenLayers:
    """Golden's posteriors after so many layers of the first iteration, in the words' order."""

    def __init__(self, design: Design, p: LdpcParameters, llr: Floats) -> None:
        self._design: Any = design.with_overrides({"decoder.iterations": 1})
        self._code, self._llr = p.layered_code, llr
        layers = [layer for layer in self._code.layers if len(layer)]
        self._rows = [np.insert(layers[layer], 0, at, axis=1) for at, layer in enumerate(p.order)]

    def __call__(self, layers: int) -> Floats:
        if not layers:
            return self._code.spread(self._llr, np.inf)
        circulants = np.concatenate(self._rows[:layers])
        part = replace(self._code, circulants=circulants, block_rows=layers)
        return self._design.decoder.decode(part)(self._llr).posterior


def _summary(seen: _Seen, fmt: Format) -> Probe:
    words, golden = np.ravel(seen.words), np.ravel(seen.golden)
    every = words if seen.every is None else np.ravel(seen.every)
    values, counts = np.unique(every, return_counts=True)

    def saturated(some: Integers) -> Flags:
        return np.isin(some, seen.bounds) if seen.bounds else is_saturated(seen.signal, some, fmt)

    compared = ~saturated(words) & np.isfinite(golden)

    def rms(numbers: Floats) -> float:
        return float(np.sqrt(np.mean(numbers**2))) if len(numbers) else math.nan

    return Probe(
        signal=seen.signal,
        format=str(fmt),
        count=len(every),
        least=float(values[0] * fmt.step),
        most=float(values[-1] * fmt.step),
        saturated=float(saturated(every).mean()),
        zero=float(np.mean(every == 0)),
        error_rms=rms(words[compared] * fmt.step - golden[compared]),
        golden_rms=rms(golden[compared]),
        histogram=dict(zip((values * fmt.step).tolist(), counts.tolist(), strict=True)),
    )
