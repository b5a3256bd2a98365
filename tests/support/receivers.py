"""Golden blocks, joined as the chain joins them, for tests that choose their own inputs."""

import numpy as np

from readchan.golden import Received
from readchan.golden.decoders.concatenated import ConcatenatedParameters
from readchan.golden.detectors import trellis_bcjr
from readchan.golden.detectors.siso import Siso
from readchan.golden.kernels.branch_metrics import predicted_metrics
from readchan.golden.kernels.lanes import LANES
from readchan.golden.receivers.concatenated import concatenated_turns, confirmed, detect_in_lanes
from readchan.golden.receivers.loop import Soft, run_passes
from readchan.golden.trellises import partial_response_trellis


def pdnp(predictor, samples, priors=None, *, precoder=1, max_star="max"):
    trellis, metrics = partial_response_trellis(predictor.memory, precoder), predicted_metrics
    ends = {"end": 0, "tail": predictor.memory}
    return trellis_bcjr(trellis, metrics(predictor, samples), priors, max_star=max_star, **ends)


def receive_concatenated(
    samples, *, target=None, detector=None, passes=1, feedback_scale=1.0, **keys
):
    def group(part):
        detect = (
            detect_in_lanes(detector or Siso(), target, part) if target else lambda *_: Soft(part)
        )
        turns = concatenated_turns(
            detect,
            ConcatenatedParameters(**keys),
            passes=passes,
            feedback_scale=feedback_scale if target else None,
        )
        return run_passes(turns, passes)

    groups = [group(samples[at : at + LANES]) for at in range(0, len(samples), LANES)]
    return confirmed(keys["code"], Received(*map(np.concatenate, zip(*groups, strict=True))))
