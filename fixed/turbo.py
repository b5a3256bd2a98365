"""The whole receiver, in plain integers: equalizer, then detector and decoder in turns."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..golden.arrays import Decoded, Integers, Received, as_flags
from .arithmetic import as_words, saturate_llr, shift_llr
from .bcjr import bcjr
from .fir import fir
from .ldpc import decode_ldpc, initial_posterior
from .parameters import BcjrParameters, FirParameters, LdpcParameters, ReceiverParameters
from .sova import sova


class Blocks(NamedTuple):
    """The blocks that the loop runs: the plain ones, or their kernels."""

    fir: Callable[[FirParameters, Integers], Integers]
    bcjr: Callable[[Any, Integers, Integers | None], Integers]
    sova: Callable[[Any, Integers, Integers | None], Integers]
    decode_ldpc: Callable[[LdpcParameters, Integers], Decoded]
    feedback: Callable[[ReceiverParameters, Integers, Integers], Integers]


def receive(
    parameters: ReceiverParameters, adc_words: ArrayLike, erased: ArrayLike | None = None
) -> Received:
    """Recover sectors from ADC words shaped (sectors, samples_per_sector).

    Every pass starts the decoder afresh from the detector's new output. With the decoder's early
    stop, a sector that has converged gets no further pass. The detector's LLRs are set to 0
    where ``erased``, which has their shape.
    """
    return run_loop(Blocks(fir, bcjr, sova, decode_ldpc, feedback), parameters, adc_words, erased)


def feedback(
    parameters: ReceiverParameters, channel_llr: Integers, posterior: Integers
) -> Integers:
    """The detector's next priors: what the decoder added to each LLR, scaled and saturated."""
    extrinsic = posterior - initial_posterior(parameters.decoder, channel_llr)
    scaled = shift_llr(extrinsic * parameters.feedback_scale, parameters.feedback_dropped_bits)
    return saturate_llr(scaled, parameters.detector.prior).astype(parameters.detector.prior.dtype)


def run_loop(
    blocks: Blocks,
    parameters: ReceiverParameters,
    adc_words: ArrayLike,
    erased: ArrayLike | None = None,
) -> Received:
    words = as_words("ADC words", adc_words, parameters.adc, parameters.samples_per_sector)
    samples = blocks.fir(parameters.fir, words) if parameters.fir else words
    detect = blocks.bcjr if isinstance(parameters.detector, BcjrParameters) else blocks.sova

    llr = detect(parameters.detector, samples, None)
    flags = None if erased is None else as_flags("erased", erased, llr.shape)
    if flags is not None:
        llr[flags] = 0
    decoded = blocks.decode_ldpc(parameters.decoder, llr)
    passes = np.ones(len(words), np.int32)
    result = Received(llr, decoded.posterior, decoded.iterations, passes, decoded.converged)
    busy = np.arange(len(words))
    for _ in range(1, parameters.passes):
        again = ~np.logical_and(decoded.converged, parameters.decoder.early_stop)
        busy = busy[again]
        if not len(busy):
            break
        posterior = decoded.posterior[again][:, parameters.decoder.code.written]
        priors = blocks.feedback(parameters, llr[again], np.ascontiguousarray(posterior))
        llr = detect(parameters.detector, samples[busy], priors)
        if flags is not None:
            llr[flags[busy]] = 0
        decoded = blocks.decode_ldpc(parameters.decoder, llr)
        result.posterior[busy] = decoded.posterior
        result.iterations[busy] += decoded.iterations
        result.passes[busy] += 1
        result.converged[busy] = decoded.converged
    return result
