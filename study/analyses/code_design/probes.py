"""A design's channel and detector on random bits, with the same noise at every SNR."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ....golden.analysis.density_evolution import DensityMap, awgn_map, simulated_map
from ....golden.analysis.information import information_of
from ....golden.analysis.transfer import PRIORS, Probe, Transfer
from ....golden.receivers.loop import EVERY
from ....numerics.arrays import Bits, Floats
from ....numerics.errors import InputError, require_range
from ....numerics.random import SectorStreams
from ...design import Design
from ...stages.fitting import require_fit
from ...stages.roles import Setup
from ...stages.signals import DATA_STREAM, Readback
from ...stages.traits import Trait

MIN_SAMPLES, MAX_SAMPLES = 1 << 16, 1 << 25

SECTOR_BITS = 1 << 14


@dataclass(frozen=True)
class Bench:
    """A design's channel under a code of this rate.

    Unless ``as_designed``, a BCJR detector is made exact and its feedback whole.
    """

    design: Design
    rate: float
    as_designed: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        require_range("the code rate", self.rate, 0.01, 0.99)
        require_range("the seed", self.seed, 0, (1 << 64) - 1)
        channel = self.design.channel
        if not channel.gives & (Trait.TRACK | Trait.PAGE):
            raise InputError(
                f'channel.kind = "{channel.kind}" cannot be analysed; single tracks and pages can'
            )
        for name in ("defects", "timing", "modulation"):
            if getattr(self.design, name):
                raise InputError(f"the analysis takes no account of [{name}]; leave it out")
        require_fit(self.design)

    @property
    def is_page(self) -> bool:
        return Trait.PAGE in self.design.channel.gives

    @property
    def is_memoryless(self) -> bool:
        return not self.design.detector

    @property
    def start_db(self) -> float:
        return round(2 * self.design.design_snr_db) / 2 - 1.5

    @property
    def feedback_scale(self) -> float:
        turbo = self.design.turbo
        return turbo.feedback_scale * (turbo.iterations > 1) if self.as_designed and turbo else 1.0

    def noise_variance(self, snr_db: float) -> float | None:
        """None unless the channel is a finite response in white noise."""
        return self.design.channel.white_noise(self.rate, snr_db)

    def readback(self, snr_db: float, sectors: range, length: int) -> tuple[Bits, Any, Readback]:
        """The precoder's input, the front end, and what that makes of their samples."""
        front_end = self._setup(self.design, snr_db, length).front_end()
        bits = (streams := SectorStreams(self.seed, 0, sectors)).bits(DATA_STREAM, length)
        samples = front_end.medium.read(bits, streams, front_end.span, None).samples
        return bits, front_end, Readback(front_end.equalize(samples))

    def equalized(self, snr_db: float, sectors: range) -> tuple[Bits, Floats]:
        bits, _, seen = self.readback(snr_db, sectors, SECTOR_BITS)
        return bits, seen.samples

    def probe(self, snr_db: float, sectors: int, length: int = SECTOR_BITS) -> Probe:
        design, (bits, front_end, seen) = (
            self._receiver,
            self.readback(snr_db, range(sectors), length),
        )
        if not design.detector:
            llr = seen.samples.astype(np.float64) * (2 / front_end.equalizer.mse)
            return Probe(bits, lambda _: llr)
        detect = design.detector.golden(self._setup(design, snr_db, length), front_end)(seen)
        return Probe(bits, lambda priors: detect(EVERY, priors).llr)

    def density_map(self, snr_db: float, samples: int) -> DensityMap:
        if self.is_memoryless:
            return awgn_map(self.noise_variance(snr_db) or 0)
        probe = self.probe(snr_db, sectors_for(samples))
        return simulated_map(probe, feedback_scale=self.feedback_scale, seed=self.seed)

    def transfer(self, samples: int) -> Transfer:
        return _transfer(self, sectors_for(samples))

    @cached_property
    def _receiver(self) -> Design:
        detector = self.design.detector
        if detector and (detector.lasting or Trait.LLRS not in detector.offers()):
            raise InputError('the analysis needs a detector of bit LLRs, as "bcjr" or "sova"')
        if self.as_designed or not detector:
            return self.design
        return self.design.with_overrides({f"detector.{k}": v for k, v in detector.exact.items()})

    def _setup(self, design: Design, snr_db: float, length: int) -> Setup:
        # A page of the bench's own length need not have the design's rows.
        channel = design.channel.model_copy(update={"rows": None} if length == SECTOR_BITS else {})
        alone = replace(design, channel=channel, decoder=None)
        return Setup(design=alone, snr_db=snr_db, rate=self.rate, bits=length)


def sectors_for(samples: int) -> int:
    require_range("the number of samples", samples, MIN_SAMPLES, MAX_SAMPLES)
    return -(-samples // SECTOR_BITS)


@lru_cache(maxsize=8)
def _transfer(bench: Bench, sectors: int) -> Transfer:
    def measure(snr_db: float) -> Floats:
        if bench.is_memoryless:
            return information_of(4 / (bench.noise_variance(snr_db) or 0) + 0 * PRIORS)
        probe = bench.probe(snr_db, sectors).with_feedback(bench.feedback_scale)
        return probe.information(PRIORS, bench.seed).mean(axis=1)

    return Transfer(measure, bench.start_db)
