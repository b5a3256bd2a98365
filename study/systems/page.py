"""Two-dimensional recording: a sector is a page of tracks.

The fixed and RTL models differ from the golden one in the decoder alone.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ...fixed import kernels
from ...golden import turbo_equalize
from ...golden.arrays import Bits, Decoded, Floats, Integers, Received, as_floats
from ...golden.codes.pages.page_code import PageCode, on_a_page, page_shape
from ...golden.detectors.gbp import GbpParameters, decode_gbp
from ...golden.detectors.regions import require_small
from ...golden.errors import InputError
from ...golden.pages import Flags, flattened
from ...numerics.random import SectorStreams
from ..design import Design, build_code
from ..design.kinds.pages import JointGbpDetector, PageChannelSection
from .coding import Coding
from .hardware import Hardware
from .page_front_end import PageFrontEnd
from .receivers import erase, golden_decoder, in_one_pass
from .system import PLAIN, Model, Outcome, System, Written, part_of_a_group, require_model

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    "channel": ("isi2d", "voronoi"),
    "defects": ("patch",),
    "equalizer": ("2d",),
    "detector": ("multi-row-bcjr", "multi-row-sova", "ircsdf", "ga-ircsdf", "gbp", "joint-gbp"),
    "code": (PLAIN,),
    "decoder": ("ldpc",),
}

_BITS_IN_A_BATCH = 1 << 19


@dataclass(frozen=True)
class PageHardware(Hardware):
    """The decoder is the only bit-true block, and the detector's LLRs are what is digitized."""

    def digitize(self, samples: Floats) -> Integers:
        return kernels.adc(samples, 1, self.design.fixed.channel_llr, symmetric=True)


def _no_fixed_front_end(_: float) -> NoReturn:
    raise InputError("a page's equalizer and detector are floating point; only its decoder is not")


class PageSystem(System):
    def __init__(self, design: Design, model: Model, snr_db: float) -> None:
        assert isinstance(design.channel, PageChannelSection)
        self.design, self.model, self.snr_db = design, model, snr_db
        code, rows = build_code(design), design.channel.rows
        self.code: PageCode | None = on_a_page(code, rows) if code else None
        shape = self.code.shape if self.code else page_shape(design.channel.sector_bits, rows)
        self._is_joint = isinstance(design.detector, JointGbpDetector)
        if self._is_joint:
            if not self.code:
                raise InputError('"joint-gbp" needs a [code]; without one, use "gbp"')
            require_small(shape, self.code)
        if self._is_joint or not self.code:
            require_model(design, model, "golden")
        self.coding = Coding(design)
        self.front_end = PageFrontEnd(design, shape, self.coding.rate, snr_db)
        self.snr_definition = self.front_end.snr_definition
        self.user_bits, self.channel_bits = self.coding.user_bits, self.coding.channel_bits
        self.samples_per_sector = int(np.prod(self.front_end.sample_shape))
        places = self.code.layout.astype("<i8").tobytes() if self.code else b""
        self.digest = hashlib.sha256(f"{self.coding.digest}{shape}".encode() + places).hexdigest()
        self.batch_size = part_of_a_group(_BITS_IN_A_BATCH // self.channel_bits)

    @cached_property
    def hardware(self) -> Hardware:
        if self._is_joint or not self.code:
            return super().hardware
        return PageHardware(self.design, self.code, 1.0, _no_fixed_front_end)

    def write(self, streams: SectorStreams) -> Written:
        return self.coding.write(streams)

    def read(self, channel_bits: Bits, streams: SectorStreams) -> Floats:
        return self.front_end.read(channel_bits, streams)

    def extract(self, codeword: Bits) -> Bits:
        return self.coding.extract(codeword)

    def run(self, seed: int, sectors: ArrayLike) -> Outcome:
        streams = SectorStreams(seed, self.snr_db, sectors)
        written = self.write(streams)
        samples = self.read(written.channel, streams)
        return Outcome(written, self.receive(samples, self.known_flags(streams)))

    def known_flags(self, streams: SectorStreams) -> Flags | None:
        """The defects, if the receiver is told of them."""
        defect = self.front_end.defect
        return self.front_end.patches(streams) if defect and defect.located else None

    def receive(self, samples: Floats, flags: Flags | None = None) -> Received:
        """Without ``flags`` the receiver looks for defects itself."""
        equalized, flags = self.prepare(samples, flags)
        if not self.code:
            return in_one_pass(erase(self.front_end.detect(equalized, None, flags), flags))
        if self._is_joint:
            return self._jointly(self.code, equalized, flags)
        assert self.design.turbo
        return turbo_equalize(
            partial(self._detect, equalized, flags),
            self._decode,
            np.arange(len(equalized)),
            passes=self.design.turbo.iterations,
            feedback_scale=self.design.turbo.feedback_scale,
            early_stop=getattr(self.design.decoder, "early_stop", True),
            written=self.code.written,
            erased=flags,
        )

    def prepare(self, samples: Floats, flags: Flags | None) -> tuple[Floats, Flags | None]:
        """The equalized pages, and the flags that go with them."""
        equalized = self.front_end.equalize(as_floats("samples", samples, self.samples_per_sector))
        return equalized, self.front_end.find_defects(equalized) if flags is None else flags

    def decoder_inputs(self, streams: SectorStreams, passes: Integers) -> dict[str, Any]:
        """What the core is given in each page's pass. Flagged LLRs are left for it to erase."""
        samples = self.read(self.write(streams).channel, streams)
        equalized, flags = self.prepare(samples, self.known_flags(streams))
        if flags is None:
            flags = np.zeros((len(streams), self.channel_bits), np.bool_)
        llr = self._detect(equalized, flags, np.arange(len(flags)), None)
        for number in range(2, int(passes.max()) + 1):
            assert self.code
            assert self.design.turbo
            later = np.flatnonzero(passes >= number)
            given = erase(llr[later], flags[later])
            added = self._decode(given).posterior[:, self.code.written] - given
            priors = self.design.turbo.feedback_scale * added
            llr[later] = self._detect(equalized, flags, later, priors)
        return {"llr": self.hardware.digitize(llr), "erased": flags.view(np.uint8)}

    def warm_up(self) -> None:
        self.run(0, [0])

    def _detect(
        self, equalized: Floats, flags: Flags | None, pages: Any, priors: Floats | None
    ) -> Floats:
        """Ahead of a fixed decoder the LLRs are rounded, so that it is fed back what it added."""
        llr = self.front_end.detect(
            equalized[pages], priors, None if flags is None else flags[pages]
        )
        if self.model == "golden":
            return llr
        return self.hardware.digitize(llr) * np.float64(self.design.fixed.channel_llr.step)

    @cached_property
    def _decode(self) -> Callable[[Floats], Decoded]:
        assert self.code
        if self.model == "golden":
            return golden_decoder(self.design, self.code)
        blocks: Any = kernels
        if self.model == "rtl":
            from ..rtl.receiver import Blocks

            blocks = Blocks(self.hardware)

        def decode(llr: Floats) -> Decoded:
            decoded = blocks.decode_ldpc(self.hardware.decoder, self.hardware.digitize(llr))
            step = np.float64(self.design.fixed.posterior.step)
            return decoded._replace(posterior=decoded.posterior * step)

        return decode

    def _jointly(self, code: PageCode, equalized: Floats, flags: Flags | None) -> Received:
        """Nothing is detected apart from the code, so the raw LLRs are the final ones."""
        assert self.design.detector
        front_end = self.front_end
        parameters = GbpParameters(**self.design.detector.model_dump(exclude={"kind"}), code=code)
        found = decode_gbp(
            parameters, front_end.equalizer.target, equalized, front_end.variances(flags)
        )
        llr = flattened(found.posterior)
        posterior = code.spread(llr, 0)
        valid = np.asarray(~code.syndrome(posterior < 0).any(axis=1))
        return in_one_pass(llr, Decoded(posterior, found.iterations, valid))


build = PageSystem
