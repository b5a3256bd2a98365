"""Setting a receiver from known sectors of a capture, in place of the design's channel model."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...golden import equalizers
from ...golden.arrays import Bits, Floats
from ...golden.equalizers import Equalizer
from ...golden.errors import InputError
from ...numerics import portable
from ...numerics.random import SectorStreams
from .coding import DATA_STREAM
from .front_end import FrontEnd, designed, rated
from .system import System
from .track import TrackSystem

# No run uses this seed, as the commands take seeds below 2^63.
_SEED = (1 << 63) + 1
_SECTOR_BITS = 4096


class Training(NamedTuple):
    """Bits as they lie on the medium, between known 0 bits, and their samples.

    A row may be shorter than a sector; its samples have the same lead and tail. Their delay,
    polarity, gain and offset are those of the design's channel.
    """

    bits: Bits
    samples: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class TrainedFrontEnd(FrontEnd):
    """Without an ``[equalizer]``, only the target and the noise variance are fitted."""

    training: Training

    def _designed(self, adc_noise_variance: float) -> Equalizer:
        section, (bits, samples) = self._section, self.training
        length = section.target_length if section else self.memory + 1
        used = samples[:, : bits.shape[1] + length + self.taps - 2]
        statistics = equalizers.training_statistics(
            bits, used, taps=self.taps, target_length=length
        ).with_white_noise(adc_noise_variance)
        if section:
            # Zero forcing would look at the model's response, not at the capture's.
            return designed(section.model_copy(update={"method": "mmse"}), statistics, self.channel)
        return rated(np.ones(1), portable.solve(statistics.aa, statistics.ya[0]), statistics)


def training_of(front_end: FrontEnd, sectors: int) -> Training:
    """The capture's known sectors; or so many simulated ones, at the equalizer's SNR."""
    if isinstance(front_end, TrainedFrontEnd):
        return front_end.training
    if not getattr(front_end.design.equalizer, "retrain", True):
        front_end = replace(front_end, snr_db=front_end.design.design_snr_db)
    streams = SectorStreams(_SEED, front_end.snr_db, range(sectors))
    bits, count = streams.bits(DATA_STREAM, _SECTOR_BITS), front_end.samples_for(_SECTOR_BITS)
    return Training(bits, front_end.channel.read(bits, streams, samples=count, lead=front_end.lead))


def as_track(system: System) -> TrackSystem:
    if not isinstance(system, TrackSystem):
        raise InputError("only a single track can be trained on a capture; leave --training out")
    return system


def train(system: TrackSystem, training: Training) -> None:
    """Give the system a trained front end. Its own ``train``, if it has one, is called next."""
    model = system.front_end
    system.front_end = TrainedFrontEnd(
        model.design, model.rate, model.snr_db, model.least_memory, training=training
    )
    for built_on_it in ("hardware", "receiver"):
        vars(system).pop(built_on_it, None)
    if own := getattr(system, "train", None):
        own(training)
