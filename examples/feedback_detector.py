"""A detector as a plug-in: decision feedback, with soft decisions.

readchan simulate pmr-512 --plugin examples/feedback_detector.py --set detector.kind=soft-dfe \
    --model golden --snr 11
"""

from typing import Literal

import numpy as np
from pydantic import Field

from readchan.study.plugins import Detector, register


@register
class SoftFeedback(Detector):
    """Takes away what the earlier bits probably add to a sample. Its doubt counts as noise."""

    kind: Literal["soft-dfe"]
    caution: float = Field(1.0, ge=0, le=10, description="How much of that doubt is counted.")

    def detect(self, samples, priors, target, noise_variance):
        extrinsic, tail = np.empty_like(priors), target[:0:-1]
        # The mean of each level, after those of the known bits before the sector.
        means = np.ones((len(samples), len(tail) + priors.shape[1]))
        for k in range(priors.shape[1]):
            earlier = means[:, k : k + len(tail)]
            rest = samples[:, k] - (earlier * tail).sum(axis=1)
            variance = noise_variance + self.caution * ((1 - earlier**2) * tail**2).sum(axis=1)
            extrinsic[:, k] = 2 * target[0] * rest / variance
            means[:, k + len(tail)] = np.tanh((extrinsic[:, k] + priors[:, k]) / 2)
        return extrinsic
