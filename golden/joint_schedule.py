"""Message passing on the joint graph of a trellis and a code."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Received, as_floats
from .decoders.ldpc import ResumableDecoder
from .detectors.message_passing import StateMessages
from .errors import require_range
from .lanes import LANES
from .parameters import MAX_PASSES, DetectorParameters, LdpcParameters, require_scale


def decode_jointly(
    detector: DetectorParameters,
    decoder: LdpcParameters,
    samples: ArrayLike,
    *,
    detector_iterations: int = 1,
    passes: int = 30,
    feedback_scale: float = 1.0,
) -> Received:
    """Each pass has some iterations of the state messages and then those of the decoder.

    Unlike in turbo equalization, neither side ever starts afresh. With the decoder's
    ``early_stop``, a sector ends with the first pass that satisfies its checks.
    """
    require_range("passes", passes, 1, MAX_PASSES)
    require_scale("feedback_scale", feedback_scale)
    code = decoder.code
    values = as_floats("samples", samples, code.written_bits + detector.memory)
    count = len(values)
    result = Received(
        raw_llr=np.empty((count, code.written_bits)),
        posterior=np.empty((count, code.n)),
        iterations=np.empty(count, np.int32),
        passes=np.empty(count, np.int32),
        converged=np.empty(count, np.bool_),
    )
    for first in range(0, count, LANES):
        group = np.arange(first, min(first + LANES, count))
        states, checks = StateMessages(detector, values[group]), ResumableDecoder(decoder)
        priors, busy = None, np.ones(len(group), np.bool_)
        for number in range(1, passes + 1):
            llr = states.update(detector_iterations, priors)
            if number == 1:
                result.raw_llr[group] = llr
            decoded, sectors = checks.resume(llr), group[busy]
            result.posterior[sectors] = decoded.posterior[busy]
            result.iterations[sectors], result.passes[sectors] = decoded.iterations[busy], number
            result.converged[sectors] = decoded.converged[busy]
            busy &= ~np.logical_and(decoded.converged, decoder.early_stop)
            if not busy.any():
                break
            priors = feedback_scale * (decoded.posterior[:, code.written] - llr)
    return result
