"""A point of an error-rate curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...numerics.errors import require_choice
from ..design import Design
from .counts import Counts
from .experiment import Experiment, OfExperiment
from .intervals import Estimate, bit_error_rate, clopper_pearson

METRICS = {"fer": "Sector failure rate", "ber": "Bit error rate", "raw_ber": "Raw bit error rate"}


@dataclass(frozen=True, kw_only=True)
class Point(Counts, OfExperiment):
    """The counts of one design and model at one SNR, and the rates that follow from them.

    ``failed_sectors`` gives, for each seed, the numbers of the first sectors that failed.
    ``stopped_by`` is "errors", "frames" or "seconds" if that limit has just ended the point.
    """

    experiment: Experiment = field(repr=False)
    snr_db: float
    failed_sectors: Mapping[int, tuple[int, ...]] = field(repr=False)
    stopped_by: str | None = field(default=None, compare=False)

    @property
    def bits(self) -> int:
        return self.frames * self.experiment.user_bits

    @property
    def raw_bits(self) -> int:
        return self.frames * self.experiment.channel_bits

    @property
    def mean_iterations(self) -> float:
        total = sum(iterations * sectors for iterations, sectors in self.iterations.items())
        return total / self.frames if self.frames else 0.0

    @property
    def samples_per_clock(self) -> float | None:
        """What the RTL sustained when neither port waited, if one core has just done all."""
        return self.clocked_samples / self.clock_cycles if self.clock_cycles else None

    @property
    def fer(self) -> Estimate:
        """The share of sectors with a wrong user bit."""
        return clopper_pearson(self.frame_errors, self.frames)

    @property
    def ber(self) -> Estimate:
        """The share of wrong user bits."""
        return bit_error_rate(
            errors=self.bit_errors,
            squares=self.bit_error_squares,
            frames=self.frames,
            bits_per_frame=self.experiment.user_bits,
        )

    @property
    def raw_ber(self) -> Estimate:
        """The share of channel bits that the detector's first pass got wrong."""
        return bit_error_rate(
            errors=self.raw_bit_errors,
            squares=self.raw_bit_error_squares,
            frames=self.frames,
            bits_per_frame=self.experiment.channel_bits,
        )

    def rate(self, metric: str) -> Estimate:
        """``fer``, ``ber`` or ``raw_ber``, by name."""
        require_choice("metric", metric, METRICS)
        estimate: Estimate = getattr(self, metric)
        return estimate

    def design(self) -> Design:
        """The design that was simulated. A matrix file must still be where it was."""
        return self.experiment.design()

    def to_dict(self) -> dict[str, Any]:
        """The point as the commands' JSON gives it."""
        names = (
            *("name", "model", "snr_db", "snr_definition", "frames", "frame_errors", "bits"),
            *("bit_errors", "raw_bits", "raw_bit_errors", "undetected_errors", "mean_iterations"),
            *("seconds", "cpu_seconds", "stopped_by", "iterations", "bursts", "samples_per_clock"),
        )
        fields = {"key": self.experiment.key} | {name: getattr(self, name) for name in names}
        fields["float_stages"] = self.experiment.float_stages
        for metric in METRICS:
            rate = self.rate(metric)
            fields |= {metric: rate.value, f"{metric}_interval": [rate.low, rate.high]}
        return fields
