"""Turbo equalization in which detector and decoder exchange the probabilities of symbols."""

from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Flags, Floats
from ..decoders.fft_bp import FftBpParameters, decode_fft_bp
from ..kernels.subblocks import Subblocks
from ..kernels.symbols import bit_llrs, bit_products
from ..kernels.windows import SINGLE, Window
from ..results import Decoded
from .loop import Answer, Detect, Rows, Soft, Turns


def from_bits(detect: Detect, symbol_bits: int) -> Detect:
    """Any detector of bits, between a symbol-to-bit and a bit-to-symbol converter."""

    def detect_symbols(sectors: Rows, priors: Floats | None) -> Soft:
        llr = detect(sectors, None if priors is None else bit_llrs(priors)).llr
        return as_soft(Subblocks(bit_products(llr, symbol_bits), None))

    return detect_symbols


def with_bit_priors(detect: Callable[..., Subblocks], symbol_bits: int) -> Callable[..., Subblocks]:
    """The subblock detector (OBBD): a symbol detector that is told only each bit's prior."""
    return lambda samples, priors: detect(
        samples, None if priors is None else bit_products(bit_llrs(priors), symbol_bits)
    )


def as_soft(heard: Subblocks) -> Soft:
    return Soft(bit_llrs(heard.symbols), heard)


def symbol_turns(
    detect: Detect,
    decoder: FftBpParameters,
    passes: int,
    feedback_scale: float,
    erased: Flags | None,
) -> Turns:
    """The detector's detail is ``Subblocks``. What it says of ``erased`` bits is forgotten.

    Its priors are what the checks say of each symbol, to the power ``feedback_scale``. In improved
    BP they so leave out what a symbol heard from its neighbours, which the detector works out anew.
    """

    def hear(sectors: Rows, priors: Floats | None) -> Soft:
        soft = detect(sectors, priors)
        if erased is None:
            return soft
        for heard, window in zip(soft.detail, (SINGLE, decoder.window), strict=True):
            if heard is not None:
                _forget(heard, erased[sectors], window)
        return as_soft(soft.detail)

    def decode(_: Rows, soft: Soft) -> Answer:
        found = decode_fft_bp(decoder, *soft.detail, extrinsic=passes > 1)
        return Answer(
            Decoded(bit_llrs(found.posterior, likeliest=True), found.iterations, found.converged),
            lambda rows: found.extrinsic[rows][:, decoder.code.graph.written] ** feedback_scale,
        )

    return Turns(hear, decode, decoder.early_stop)


def _forget(probabilities: Floats, erased: Flags, window: Window) -> None:
    """Give patterns that differ only in erased bits their mean, in place."""
    symbols, patterns = probabilities.shape[1:]
    bits = erased.shape[1] // symbols
    padded = np.pad(erased, ((0, 0), (window.before * bits, window.after * bits)))
    for place in range(window.length * bits):
        hit = padded[:, place::bits][:, :symbols]
        pairs = probabilities[hit].reshape(-1, 1 << place, 2, patterns >> place + 1)
        probabilities[hit] = ((pairs + pairs[:, :, ::-1]) / 2).reshape(-1, patterns)
