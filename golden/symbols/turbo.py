"""Turbo equalization in which detector and decoder exchange the probabilities of symbols."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Integers, Received
from ..decoders.fft_bp import FftBpParameters, decode_fft_bp
from ..detectors.subblocks import Subblocks
from ..errors import require_range
from ..parameters import MAX_PASSES, require_scale
from .probabilities import bit_llrs, bit_products
from .windows import SINGLE, Window

#: From samples, and the symbols' prior probabilities if there are any.
SymbolDetector: TypeAlias = Callable[[Floats, Floats | None], Subblocks]


def from_bit_detector(
    detect: Callable[[Floats, Floats | None], Floats], symbol_bits: int
) -> SymbolDetector:
    """Any detector of bits, between a symbol-to-bit and a bit-to-symbol converter."""

    def detect_symbols(samples: Floats, priors: Floats | None) -> Subblocks:
        llr = detect(samples, None if priors is None else bit_llrs(priors))
        return Subblocks(bit_products(llr, symbol_bits), None)

    return detect_symbols


def with_bit_priors(detect: SymbolDetector, symbol_bits: int) -> SymbolDetector:
    """The subblock detector (OBBD): a symbol detector that is told only each bit's prior."""
    return lambda samples, priors: detect(
        samples, None if priors is None else bit_products(bit_llrs(priors), symbol_bits)
    )


def turbo_equalize_symbols(
    detect: SymbolDetector,
    decoder: FftBpParameters,
    samples: ArrayLike,
    *,
    passes: int = 1,
    feedback_scale: float = 1.0,
    erased: NDArray[np.bool_] | None = None,
) -> Received:
    """Like ``turbo_equalize``. The result holds the LLRs of the symbols' bits.

    The priors are what the checks say of each symbol, to the power ``feedback_scale``. In improved
    BP they so leave out what a symbol heard from its neighbours, which the detector works out anew.
    What the detector says of ``erased`` bits is forgotten.
    """
    require_range("passes", passes, 1, MAX_PASSES)
    require_scale("feedback_scale", feedback_scale)
    samples = np.asarray(samples)

    def hear(sectors: Integers | slice, priors: Floats | None) -> Subblocks:
        heard = detect(samples[sectors], priors)
        if erased is not None:
            _forget(heard.symbols, erased[sectors], SINGLE)
            if heard.windows is not None:
                _forget(heard.windows, erased[sectors], decoder.window)
        return heard

    heard = hear(slice(None), None)
    decoded = decode_fft_bp(decoder, *heard)
    busy = np.arange(len(samples))
    result = Received(
        bit_llrs(heard.symbols),
        bit_llrs(decoded.posterior, likeliest=True),
        decoded.iterations,
        np.ones(len(busy), np.int32),
        decoded.converged,
    )
    for _ in range(1, passes):
        again = ~np.logical_and(decoded.converged, decoder.early_stop)
        busy = busy[again]
        if not len(busy):
            break
        priors = decoded.extrinsic[again][:, decoder.code.graph.written] ** feedback_scale
        decoded = decode_fft_bp(decoder, *hear(busy, priors))
        result.posterior[busy] = bit_llrs(decoded.posterior, likeliest=True)
        result.iterations[busy] += decoded.iterations
        result.passes[busy] += 1
        result.converged[busy] = decoded.converged
    return result


def _forget(probabilities: Floats, erased: NDArray[np.bool_], window: Window) -> None:
    """Give patterns that differ only in erased bits their mean, in place."""
    symbols, patterns = probabilities.shape[1:]
    bits = erased.shape[1] // symbols
    padded = np.pad(erased, ((0, 0), (window.before * bits, window.after * bits)))
    for place in range(window.length * bits):
        hit = padded[:, place::bits][:, :symbols]
        pairs = probabilities[hit].reshape(-1, 1 << place, 2, patterns >> place + 1)
        probabilities[hit] = ((pairs + pairs[:, :, ::-1]) / 2).reshape(-1, patterns)
