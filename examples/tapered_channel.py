"""A channel as a plug-in: a Gaussian dibit, with islands whose strengths vary.

readchan simulate pmr-512 --plugin examples/tapered_channel.py --set channel.kind=tapered
"""

from typing import Literal

import numpy as np
from pydantic import Field

from readchan.study.plugins import Channel, register


@register
class TaperedChannel(Channel):
    """A Gaussian dibit response, in amplitude noise and white noise."""

    kind: Literal["tapered"]
    width: float = Field(
        1.6, ge=0.1, le=8, description="The dibit's width at half height, in bits."
    )
    media_fraction: float = Field(0.5, ge=0, le=1, description="The noise that is the medium's.")
    snr_definition: str = "Σh²/σ²"

    def read(self, levels, rng, snr_db, rate):
        dibit = 0.5 ** ((2 * np.arange(-16, 17) / self.width) ** 2)
        dibit /= dibit.sum()
        noise = 10 ** (-snr_db / 10)
        strengths = 1 + rng.normal(0, np.sqrt(self.media_fraction * noise), len(levels))
        white = np.sqrt((1 - self.media_fraction) * noise * (dibit @ dibit))
        return np.convolve(levels * strengths, dibit, "same") + rng.normal(0, white, len(levels))
