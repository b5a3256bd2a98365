"""A design's channel and detector on random bits, with the same noise at every SNR."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from ...golden.analysis.density_evolution import DensityMap, awgn_map, simulated_map
from ...golden.analysis.information import information_of
from ...golden.analysis.transfer import PRIORS, Probe, Transfer
from ...golden.arrays import Bits, Floats
from ...golden.codes.pages.page_code import page_shape
from ...golden.equalizers import fir
from ...golden.errors import InputError, require_range
from ...golden.trellises.precoder import precode
from ...numerics.random import SectorStreams
from ..design import Design, FirEqualizer, TrellisDetector
from ..design.channels import AwgnChannel, PrChannel
from ..design.kinds.pages import Isi2dChannel, PageChannelSection, RowDetector
from ..systems.coding import DATA_STREAM
from ..systems.front_end import FrontEnd
from ..systems.page_front_end import PageFrontEnd
from ..systems.receivers import golden_detector

MIN_SAMPLES, MAX_SAMPLES = 1 << 16, 1 << 25

SECTOR_BITS = 1 << 14


class Readback(NamedTuple):
    bits: Bits
    #: Equalized.
    samples: Floats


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
        if channel.system and not self.is_page:
            raise InputError(
                f'channel.kind = "{channel.kind}" cannot be analysed; single tracks and pages can'
            )
        for name in ("defects", "timing", "modulation"):
            if getattr(self.design, name):
                raise InputError(f"the analysis takes no account of [{name}]; leave it out")
        if not self.is_page and not isinstance(self.design.equalizer, FirEqualizer | None):
            raise InputError('the analysis needs equalizer.kind = "fir"')

    @property
    def is_page(self) -> bool:
        return isinstance(self.design.channel, PageChannelSection)

    @property
    def is_memoryless(self) -> bool:
        return isinstance(self.design.channel, AwgnChannel)

    @property
    def start_db(self) -> float:
        return round(2 * self.design.design_snr_db) / 2 - 1.5

    @property
    def feedback_scale(self) -> float:
        turbo = self.design.turbo
        return turbo.feedback_scale * (turbo.iterations > 1) if self.as_designed and turbo else 1.0

    def noise_variance(self, snr_db: float) -> float | None:
        """None unless the channel is a finite response in white noise."""
        channel = self.design.channel
        if isinstance(channel, Isi2dChannel):
            return channel.noise_variance(self.rate, snr_db)
        if isinstance(channel, AwgnChannel | PrChannel):
            return float(channel.build(self.rate, snr_db).noise.energy)
        return None

    def readback(self, snr_db: float, sectors: range, length: int = SECTOR_BITS) -> Readback:
        """Of a single track. The bits are the precoder's input."""
        front_end, streams = FrontEnd(self.design, self.rate, snr_db), self._streams(sectors)
        bits = streams.bits(DATA_STREAM, length)
        samples = front_end.channel.read(
            precode(bits, self.design.channel.precoder_polynomial),
            streams,
            samples=front_end.samples_for(length),
            lead=front_end.lead,
        )
        taps = front_end.equalizer().taps
        return Readback(bits, fir(taps, samples) if self.design.equalizer else samples)

    def probe(self, snr_db: float, sectors: int, length: int = SECTOR_BITS) -> Probe:
        design = self._receiver
        if isinstance(design.channel, PageChannelSection):
            shape = page_shape(length, None if length == SECTOR_BITS else design.channel.rows)
            page, streams = (
                PageFrontEnd(design, shape, self.rate, snr_db),
                self._streams(range(sectors)),
            )
            bits = streams.bits(DATA_STREAM, length)
            pages = page.equalize(page.read(bits, streams))
            return Probe(bits, lambda priors: page.detect(pages, priors))
        bits, samples = self.readback(snr_db, range(sectors), length)
        detect = golden_detector(design, FrontEnd(design, self.rate, snr_db).equalizer())
        return Probe(bits, lambda priors: detect(samples, priors))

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
        if detector and not self.is_page and (detector.system or detector.kind == "viterbi"):
            raise InputError('the analysis needs detector.kind = "bcjr" or "sova"')
        if self.as_designed or not isinstance(detector, TrellisDetector | RowDetector):
            return self.design
        if isinstance(detector, RowDetector):
            return self.design.with_overrides({"detector.max_star": "exact"})
        exact = {"detector.kind": "bcjr", "detector.max_star": "exact", "detector.window": 0}
        return self.design.with_overrides(exact)

    def _streams(self, sectors: range) -> SectorStreams:
        return SectorStreams(self.seed, 0, sectors)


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
