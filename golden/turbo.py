"""Turbo equalization: a detector and a decoder in turns, exchanging extrinsic LLRs."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Decoded, Floats, Integers, Received, as_flags
from .errors import require_range
from .parameters import MAX_PASSES, require_scale

_EVERY_BIT = slice(None)


def turbo_equalize(
    detect: Callable[[Floats, Floats | None], Floats],
    decode: Callable[[Floats], Decoded],
    samples: ArrayLike,
    *,
    passes: int = 1,
    feedback_scale: float = 1.0,
    early_stop: bool = True,
    written: Integers | slice = _EVERY_BIT,
    erased: ArrayLike | None = None,
) -> Received:
    """Run ``detect(samples, priors)`` and ``decode(llr)`` up to ``passes`` times.

    The first pass has no priors. Each later one gets what the decoder added to the LLRs, times
    ``feedback_scale``, and starts the decoder afresh. With ``early_stop`` a sector that has
    converged gets no further pass. The first axis of ``samples`` counts sectors. For a
    punctured or shortened code, pass its ``written``. The detector's LLRs are set to 0 where
    ``erased``, which has their shape. A design file calls the passes ``turbo.iterations``.
    """
    require_range("passes", passes, 1, MAX_PASSES)
    require_scale("feedback_scale", feedback_scale)
    samples = np.asanyarray(samples)
    llr = detect(samples, None)
    flags = None if erased is None else as_flags("erased", erased, llr.shape)
    if flags is not None:
        llr = np.where(flags, 0, llr)
    decoded = decode(llr)
    busy = np.arange(len(llr))
    first_pass = np.ones(len(llr), np.int32)
    result = Received(llr, decoded.posterior, decoded.iterations, first_pass, decoded.converged)
    for _ in range(1, passes):
        again = ~np.logical_and(decoded.converged, early_stop)
        busy = busy[again]
        if not len(busy):
            break
        extrinsic = decoded.posterior[again][:, written] - llr[again]
        llr = detect(samples[busy], feedback_scale * extrinsic)
        if flags is not None:
            llr = np.where(flags[busy], 0, llr)
        decoded = decode(llr)
        result.posterior[busy] = decoded.posterior
        result.iterations[busy] += decoded.iterations
        result.passes[busy] += 1
        result.converged[busy] = decoded.converged
    return result
