# amaranth: UnusedElaboratable=no
"""What shapes the whole receiver besides its parameters. None of it changes a value."""

from dataclasses import dataclass
from typing import Any

from ...fixed.parameters import LdpcParameters
from ...numerics.errors import InputError, require_choice, require_range
from ..ldpc.decoder import LdpcDecoder

MAX_QUEUE_SECTORS = 64
MAX_DETECTORS, MAX_DECODERS, MAX_LOOP_SECTORS = 16, 8, 64
WIDTHS = (1, 2, 4, 8)


@dataclass(frozen=True, kw_only=True)
class ChannelOptions:
    """The keys of ``[hardware]``. ``tlast`` is its framing, and ``lean`` its ``lean_decoder``."""

    lanes: int
    beat_words: int | None = None
    deep_pipeline: bool | None = None
    lean: bool = False
    compress_messages: bool = False
    queue_sectors: int = 8
    samples_per_clock: int | None = None
    detectors: int | None = None
    decoders: int | None = None
    loop_sectors: int | None = None
    tlast: bool = False
    adc_clock: bool = False
    supervision: bool = False

    def __post_init__(self) -> None:
        require_range("hardware.queue_sectors", self.queue_sectors, 1, MAX_QUEUE_SECTORS)
        require_choice("hardware.samples_per_clock", self.width, WIDTHS)
        counts = {
            "detectors": MAX_DETECTORS,
            "decoders": MAX_DECODERS,
            "loop_sectors": MAX_LOOP_SECTORS,
        }
        for name, most in counts.items():
            if (count := getattr(self, name)) is not None:
                require_range(f"hardware.{name}", count, 1, most)
                if not self.samples_per_clock:
                    raise InputError(
                        f"hardware.{name} needs hardware.samples_per_clock, as without that key "
                        "one sector is in the loop at a time"
                    )

    @property
    def width(self) -> int:
        return 1 if self.samples_per_clock is None else self.samples_per_clock

    @property
    def detector_count(self) -> int:
        """A quarter more than samples suit a failure rate of 1e-3."""
        return self.detectors or (-(-5 * self.width // 4) if self.samples_per_clock else 1)

    def decoder_for(self, p: LdpcParameters, **more: Any) -> LdpcDecoder:
        return LdpcDecoder(
            p,
            lanes=self.lanes,
            deep_pipeline=self.deep_pipeline,
            lean=self.lean,
            compress_messages=self.compress_messages,
            **more,
        )
