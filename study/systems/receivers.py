"""A single track's receiver in the golden and the fixed model."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ... import golden
from ...fixed import kernels
from ...golden import decoders, detectors, equalizers
from ...golden.arrays import Decoded, Floats, Received
from ...golden.codes import ParityCheck
from ...golden.equalizers import Equalizer
from ...golden.parameters import DetectorParameters
from ...golden.trellises import Trellis
from ..design import Design, LdpcDecoder, TrellisDetector
from ..design.kinds.bursts import ThermalAsperity
from .hardware import Hardware

#: Takes samples and, if a defect has been located, flags for its bits.
Receiver: TypeAlias = Callable[..., Received]
#: Takes equalized samples and priors, and gives extrinsic LLRs.
Detect: TypeAlias = Callable[[Floats, Floats | None], Any]


def in_one_pass(llr: NDArray[Any], decoded: Decoded | None = None) -> Received:
    ones = np.ones(len(llr), np.int32)
    if decoded:
        return Received(llr, decoded.posterior, decoded.iterations, ones, decoded.converged)
    # Without a code nothing vouches for a sector, so no error counts as undetected.
    return Received(llr, llr, 0 * ones, ones, ones == 0)


def as_llr(bits: NDArray[np.uint8]) -> NDArray[np.int8]:
    return 1 - 2 * bits.view(np.int8)


def golden_decoder(design: Design, code: ParityCheck) -> Callable[[Floats], Decoded]:
    assert isinstance(design.decoder, LdpcDecoder)
    parameters = golden.LdpcParameters(code=code, **design.decoder.model_dump(exclude={"kind"}))
    return partial(decoders.decode_ldpc, parameters)


def golden_detector(design: Design, equalizer: Equalizer, trellis: Trellis | None = None) -> Detect:
    """``trellis`` replaces the target's own, as when some of its branches are barred."""
    if not design.detector:
        return lambda samples, _: np.ma.filled(samples.astype(np.float64) * (2 / equalizer.mse), 0)
    section = design.detector
    assert isinstance(section, TrellisDetector)
    shared: dict[str, Any] = {
        "target": equalizer.target * section.target_gain,
        "noise_variance": equalizer.mse,
        "precoder": design.channel.precoder_polynomial,
    }
    parameters: DetectorParameters
    if section.kind == "bcjr":
        keys = section.model_dump(include={"max_star", "window", "warm_up"})
        parameters = golden.BcjrParameters(**shared, **keys)
    else:
        keys = section.model_dump(include={"decision_depth", "reliability_depth"})
        parameters = golden.SovaParameters(**shared, **keys)
    if section.kind == "viterbi":
        del keys["reliability_depth"]
    algorithm, paths = getattr(detectors, f"trellis_{section.kind}"), trellis or parameters.trellis
    levels = paths.levels(parameters.target)

    def detect(samples: Floats, priors: Floats | None) -> Any:
        metrics = detectors.euclidean_metrics(samples, levels, equalizer.mse)
        detected = algorithm(paths, metrics, priors, end=0, tail=parameters.memory, **keys)
        return as_llr(detected) if section.kind == "viterbi" else detected

    return detect


def golden_receiver(
    design: Design,
    code: ParityCheck | None,
    equalizer: Equalizer,
    *,
    detect: Detect | None = None,
    decode: Callable[[Floats], Decoded] | None = None,
) -> Receiver:
    """Equalizer, detector and decoder. Those given replace the design's own."""
    detect = detect or golden_detector(design, equalizer)
    decode = decode or (golden_decoder(design, code) if code else None)

    def receive(samples: Floats, flags: NDArray[np.bool_] | None = None) -> Received:
        if design.equalizer:
            samples = equalizers.fir(equalizer.taps, samples)
        if flags is not None and isinstance(design.defects, ThermalAsperity):
            tail = samples.shape[1] - flags.shape[1]
            samples, flags = np.ma.masked_array(samples, np.pad(flags, ((0, 0), (0, tail)))), None
        if not (decode and design.turbo):
            llr = erase(detect(samples, None), flags)
            return in_one_pass(llr, decode(llr) if decode else None)
        return golden.turbo_equalize(
            detect,
            decode,
            samples,
            passes=design.turbo.iterations,
            feedback_scale=design.turbo.feedback_scale,
            early_stop=getattr(design.decoder, "early_stop", True),
            written=code.written if code else slice(None),
            erased=flags,
        )

    return receive


def erase(llr: NDArray[Any], flags: NDArray[np.bool_] | None) -> NDArray[Any]:
    return llr if flags is None else np.where(flags, llr.dtype.type(0), llr)


def fixed_receiver(hardware: Hardware, blocks: Any = kernels) -> Receiver:
    """From ``hardware.digitize``'s words on. ``blocks`` has the functions of ``fixed.kernels``."""
    design = hardware.design
    if design.detector and hardware.code:
        return partial(blocks.receive, hardware.receiver)
    if not design.detector:
        decoder = hardware.decoder if hardware.code else None

        def decode(words: Any, flags: NDArray[np.bool_] | None = None) -> Received:
            llr = erase(words, flags)
            return in_one_pass(llr, blocks.decode_ldpc(decoder, llr) if decoder else None)

        return decode
    fir, detector, kind = (
        hardware.fir if design.equalizer else None,
        hardware.detector,
        design.detector.kind,
    )

    def detect(words: Any, flags: NDArray[np.bool_] | None = None) -> Received:
        detected = getattr(blocks, kind)(detector, blocks.fir(fir, words) if fir else words)
        return in_one_pass(erase(as_llr(detected) if kind == "viterbi" else detected, flags))

    return detect
