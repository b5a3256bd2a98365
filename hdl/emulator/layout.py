"""What the host and the emulator agree on: frames, addresses, registers and counters.

A request is a tag, an address, a value and a CRC-32; an answer is that tag, any words, a status
byte and a CRC-32. Numbers go lowest byte first, and frames are delimited as in SLIP (RFC 1055). A
read's value is how many words it wants. No request does harm if it is repeated.
"""

from enum import IntEnum

from ...fixed.parameters.channel import (
    CHANNEL_TAP,
    FILTERS,
    SUM_BITS,
    ChannelParameters,
    EmulatorParameters,
)
from ..shared.ports import Register

MAGIC = 0x52434531  # "RCE1"
BAUD = 1_000_000
END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
TAG_BYTES, REQUEST_BYTES, MOST_READ_WORDS = 2, 14, 255
#: The board holds so many bytes of requests that it has not yet begun.
WAITING_BYTES = 2048

#: An address counts words. From its lowest bit, it has an offset, a page and an instance.
OFFSET_BITS, PAGE_BITS, INSTANCE_BITS, WRITE_BIT = 14, 2, 8, 31
#: A range has fewer than 2^this sectors.
RANGE_BITS = 24
QUEUED_FAILURES = 512


class Page(IntEnum):
    REGISTERS, RECEIVER, COUNTERS, FAILURES = range(4)


#: Each counter is two words. Those of the bursts follow, and then those of the iterations.
TOTALS = (
    *("frames", "frame_errors", "bit_errors", "bit_error_squares", "undetected_errors"),
    *("raw_bit_errors", "raw_bit_error_squares", "clock_cycles"),
)
MAX_COUNTERS = 1 << OFFSET_BITS - 1


def counter_places(p: EmulatorParameters) -> tuple[range, range]:
    """Those for ``p.burst_lengths``, and for each number of iterations."""
    bursts = range(len(TOTALS), len(TOTALS) + len(p.burst_lengths))
    return bursts, range(bursts.stop, bursts.stop + p.most_iterations + 1)


#: These are fixed when the emulator is built.
FACTS = {
    "magic": "The letters RCE1",
    "design_0": "A digest of the design",
    "design_1": "A digest of the design",
    "instances": "The emulators on this board",
    **{f"{name}_first": f"The delay of the {name} filter's first tap" for name in FILTERS},
    **{f"{name}_taps": f"The taps of the {name} filter" for name in FILTERS},
}
#: The width and the meaning of each. The host writes the first two.
STATUS = {
    "session": (32, "Any word of the host's. It is 0 after the board's reset"),
    "run": (32, "A new value clears the counters and starts the range"),
    "finished": (32, "The last run whose sectors are all counted"),
    "failures": (RANGE_BITS, "The failed sectors that this run has queued"),
    "stuck": (1, "1 if a sector has taken longer than any can"),
}
_SETTINGS = {
    "reset": (1, "1 drops every sector, and restores the receiver's registers"),
    **{f"key_{at}": (32, "The seed, and then the SNR in millionths of a dB") for at in range(4)},
    **{f"first_{at}": (32, "The range's first sector") for at in range(2)},
    "count": (RANGE_BITS, "The range's sectors"),
    "taken": (RANGE_BITS, "The failed sectors that the host has read from the queue"),
    "shift": ((SUM_BITS - 1).bit_length(), "The bits that the ADC drops from the filters' sum"),
}
OFFSETS = {
    name: first + at
    for first, names in ((0x00, FACTS), (0x20, STATUS), (0x40, _SETTINGS))
    for at, name in enumerate(names)
}
TAP_OFFSETS = dict(zip(FILTERS, (0x100, 0x200, 0x300), strict=True))


def registers(p: ChannelParameters, design: int, instances: int) -> list[Register]:
    facts = [MAGIC, design & 0xFFFFFFFF, design >> 32, instances]
    facts += [taps.first for taps in p.filters.values()]
    facts += [len(taps.words) for taps in p.filters.values()]
    listed = [
        Register(name, 4 * OFFSETS[name], 32, False, word & 0xFFFFFFFF, False, meaning)
        for (name, meaning), word in zip(FACTS.items(), facts, strict=True)
    ]
    for name, (width, meaning) in (STATUS | _SETTINGS).items():
        is_written = name in (*_SETTINGS, "session", "run")
        register = Register(name, 4 * OFFSETS[name], width, False, 0, is_written, meaning)
        listed.append(register._replace(on_write="pulse") if name == "reset" else register)
    return listed + [
        Register(f"{name}_{at}", 4 * (first + at), CHANNEL_TAP.width, True, 0, True, "A tap")
        for name, first in TAP_OFFSETS.items()
        for at in range(len(p.filters[name].words))
    ]
