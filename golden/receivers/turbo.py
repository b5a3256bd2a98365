"""Turbo equalization: a detector and a decoder in turns, each told only what the other has added.

From the samples z and the prior LLRs La, which are 0 in the first pass:

    Le = detect(z, La)          extrinsic: the detector's posterior less La
    P  = decode(Le)
    La = scale·(P − Le)

Were either side told what it had said itself, it would take its own guess for evidence. Min-sum and
max-log are too sure of themselves, which a scale below 1 makes up for.

Douillard and others, "Iterative correction of intersymbol interference: turbo-equalization", 1995.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, as_flags
from ...numerics.errors import require_range
from ..parameters import MAX_PASSES, require_scale
from ..results import Decoded, Received
from .loop import EVERY, Answer, Rows, Soft, Turns, run_passes


def turbo_equalize(
    detect: Callable[[Floats, Floats | None], Floats],
    decode: Callable[[Floats], Decoded],
    samples: ArrayLike,
    *,
    passes: int = 1,
    feedback_scale: float = 1.0,
    early_stop: bool = True,
    written: Rows = EVERY,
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
    z = np.asanyarray(samples)

    def detection(sectors: Rows, priors: Floats | None) -> Soft:
        llr = detect(z[sectors], priors)
        if erased is None:
            return Soft(llr)
        flags = as_flags("erased", erased, (len(z), *llr.shape[1:]))
        return Soft(np.where(flags[sectors], 0, llr))

    def decoding(_: Rows, soft: Soft) -> Answer:
        return with_feedback(decode(soft.llr), soft.llr, written, feedback_scale)

    return run_passes(Turns(detection, decoding, early_stop), passes)


def with_feedback(decoded: Decoded, llr: Floats, written: Rows, scale: float) -> Answer:
    """La = scale·(P − Le), on the bits that are written."""
    return Answer(decoded, lambda rows: scale * (decoded.posterior[rows][:, written] - llr[rows]))
