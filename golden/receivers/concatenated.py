"""The turns of a concatenated convolutional code, for up to ``LANES`` sectors.

Their arrays are views of lanes, so that a pass transposes nothing.
"""

import numpy as np

from ...numerics.arrays import Floats
from ..codes.convolutional import ConcatenatedCode
from ..decoders.concatenated import ConcatenatedDecoder, ConcatenatedParameters
from ..detectors.siso import Siso, TargetSiso
from ..kernels.lanes import LANES, lane_array, to_lanes
from ..parameters import DetectorParameters
from ..results import Decoded, Received, hard_decisions
from .loop import Answer, Detect, Rows, Soft, Turns


def detect_in_lanes(siso: Siso, target: DetectorParameters, samples: Floats) -> Detect:
    """Masked samples are ignored."""
    count, bits = len(samples), samples.shape[1] - target.memory
    detector = TargetSiso(siso, target, bits)
    present = _in_lanes(1.0 - np.ma.getmaskarray(samples)) if np.ma.is_masked(samples) else None
    detector.set_samples(_in_lanes(np.ma.filled(samples, 0)), present)
    return lambda _, priors: Soft(
        detector.extrinsic(lane_array(bits) if priors is None else _in_lanes(priors)).T[:count]
    )


def concatenated_turns(
    detect: Detect, parameters: ConcatenatedParameters, *, passes: int, feedback_scale: float | None
) -> Turns:
    """Every sector takes all passes. Without a ``feedback_scale`` there is no detector.

    A sector has converged if the detector's last decisions are the decoder's; see ``confirmed``.
    """
    decoder = ConcatenatedDecoder(parameters)
    told: list[Floats | float] = [0.0]

    def decode(_: Rows, soft: Soft) -> Answer:
        count = len(soft.llr)
        extrinsic = decoder.extrinsic(_in_lanes(soft.llr)).T[:count]
        posterior, converged = soft.llr, np.zeros(count, np.bool_)
        if len(told) == passes:
            posterior = np.add(soft.llr, extrinsic, order="C")
            # One decoder alone has nothing to check it.
            converged[:] = parameters.code.between is not None
            if feedback_scale:
                converged = ((soft.llr + told[-1] < 0) == (posterior < 0)).all(axis=1)
        told.append(extrinsic * (feedback_scale or 0))
        decoded = Decoded(posterior, np.full(count, decoder.turns, np.int32), converged)
        return Answer(decoded, lambda _: told[-1])

    return Turns(detect, decode, early_stop=False)


def confirmed(code: ConcatenatedCode, received: Received) -> Received:
    """Only a codeword has converged. This is asked of a whole batch, as that is quicker."""
    bits = hard_decisions(received.posterior)
    is_codeword = (code.encode(code.extract(bits)) == bits).all(axis=1)
    return received._replace(converged=received.converged & is_codeword)


def _in_lanes(values: Floats) -> Floats:
    is_view = len(values) == LANES and values.T.flags.c_contiguous and values.dtype == np.float64
    return values.T if is_view else to_lanes(values)[0]
