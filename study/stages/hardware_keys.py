"""The keys of ``[hardware]``."""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field, field_serializer

from .section import Idle, Section, Sections

MAX_MORE_CODES = 127
#: Those that only the ``channel`` core reads.
RECEIVER_KEYS = (
    *("queue_sectors", "samples_per_clock", "detectors", "decoders", "loop_sectors"),
    *("adc_clock", "supervision"),
)


class HardwareSection(Section):
    """Area against speed. Nothing here changes a result."""

    lanes: int = Field(
        ge=1,
        le=1024,
        description="Checks that the decoder updates at once: a divisor of the circulant size. "
        "By default the largest up to 128 that the code allows; in the emulator, 32 for each "
        "sample a clock, or the next divisor.",
    )
    beat_words: int | None = Field(
        None,
        ge=1,
        le=1024,
        description="LLRs in each beat of the decoder's ports: a divisor of the circulant size. "
        "By default `lanes`; within a `channel` core that has `samples_per_clock`, the least that "
        "is twice that and 8 or more.",
    )
    deep_pipeline: bool | None = Field(
        None,
        description="More registers in the decoder: a faster clock, but longer waits between "
        "layers. By default on when `lanes` is below the circulant size.",
    )
    queue_sectors: int = Field(
        8, ge=1, le=64, description="Sectors that the `channel` core's input queue holds."
    )
    lean_decoder: bool | None = Field(
        None,
        description="Builds the decoder's scale and offset in, so that it has no multiplier and no "
        "port or register for them. Sectors that wait to be decoded or to leave share one RAM.",
    )
    compress_messages: bool | None = Field(
        None,
        description="Keeps a check's messages as two minima, an index and the signs. It needs a "
        '`fixed.saturation` other than `"applied"`, no `check_table`, and a symmetric range.',
    )
    samples_per_clock: Literal[1, 2, 4, 8] | None = Field(
        None,
        description="Words in a beat of the `channel` core's ports. With this key, detectors and "
        "decoders work on different sectors at once; without it, on one.",
    )
    detectors: int | None = Field(
        None,
        ge=1,
        le=16,
        description="Equalizers and detectors in that core, each of one sample a clock. By default "
        "a quarter more than `samples_per_clock`, rounded up.",
    )
    decoders: int | None = Field(
        None,
        ge=1,
        le=8,
        description="Decoders in that core. By default as many as keep up with the detectors if a "
        "pass takes half of its iterations.",
    )
    loop_sectors: int | None = Field(
        None,
        ge=1,
        le=64,
        description="Sectors that its turbo loop holds. By default four for each detector.",
    )
    framing: Literal["count", "tlast"] | None = Field(
        None,
        description='With `"tlast"`, a packet of the wrong length gives one flagged sector, '
        "and the next is right. By default cores count their input and ignore `tlast`.",
    )
    reset: Literal["active-high", "active-low"] | None = Field(
        None, description='`"active-low"` gives every core `rst_n` in place of `rst`.'
    )
    adc_clock: bool | None = Field(
        None, description="Gives the `channel` core's input a clock of its own, `adc_clk`."
    )
    supervision: bool | None = Field(
        None,
        description="Gives the `channel` core `busy` and `irq` outputs, and registers for them, "
        "for a soft reset and for clearing the counters.",
    )
    more_codes: tuple[Any, ...] | None = Field(
        None,
        max_length=MAX_MORE_CODES,
        description="Further codes of the `ldpc` and `encoder` cores, chosen for each sector. Each "
        "is a table `[[hardware.more_codes]]` with the keys of `[code]`, and its circulant size.",
    )
    instances: int | None = Field(
        None,
        ge=1,
        le=64,
        description="Copies of the [emulator](emulator.md) on a board; by default 1.",
    )
    writers: int | None = Field(
        None,
        ge=1,
        le=8,
        description="Encoders and channels in each of those, each of one bit a clock. By default "
        "two for every three detectors, rounded up.",
    )
    spare_taps: int | None = Field(
        None,
        ge=0,
        le=64,
        description="More taps at each end of its channel's filters, for a bitstream that is to "
        "run other densities. Those of the noises take a multiplier each.",
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if "detector" not in sections:
            yield Idle(" ".join(f"hardware.{key}" for key in RECEIVER_KEYS), "detector")

    @field_serializer("more_codes")
    def _as_tables(self, codes: tuple[Section, ...] | None) -> list[dict[str, Any]] | None:
        return (
            [code.model_dump(mode="json", exclude_none=True) for code in codes] if codes else None
        )
