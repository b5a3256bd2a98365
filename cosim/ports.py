"""The ports of somebody else's RTL: those that it must have, and AXI's optional ones.

``widths`` gives the bits of each port that the RTL has.
"""

from collections.abc import Mapping

from ..hdl.shared.ports import CONTROL_PREFIX, Interface, Stream

_BYTE_QUALIFIERS = ("tkeep", "tstrb")


def _resting_levels(interface: Interface) -> dict[str, int]:
    """Each optional input, and the level of all its bits at which it has no effect."""
    source = interface.input.prefix
    high = [f"{source}_{name}" for name in (*_BYTE_QUALIFIERS, "twakeup")]
    high += [f"{stream.prefix}_tready" for stream in interface.outputs if not stream.has_ready]
    low = [f"{source}_{name}" for name in ("tid", "tdest", "tuser")]
    low += [CONTROL_PREFIX + name for name in ("awprot", "arprot")]
    return dict.fromkeys(high, 1) | dict.fromkeys(low, 0)


def _qualifier_names(stream: Stream) -> list[str]:
    return [f"{stream.prefix}_{name}" for name in _BYTE_QUALIFIERS]


def known_names(interface: Interface) -> list[str]:
    """Every port that a bench drives or watches, if it is there."""
    qualifiers = (name for stream in interface.outputs for name in _qualifier_names(stream))
    return [*(port.name for port in interface.ports), *_resting_levels(interface), *qualifiers]


def lacking_ports(interface: Interface, widths: Mapping[str, int]) -> str:
    """The ports that are missing or of another width, as text; empty if there is none."""
    return ", ".join(
        f"{port.name} ({port.width} bits)"
        for port in interface.ports
        if widths.get(port.name) != port.width
    )


def tied_inputs(interface: Interface, widths: Mapping[str, int]) -> dict[str, int]:
    """The value for each optional input."""
    return {
        name: level * ((1 << widths[name]) - 1)
        for name, level in _resting_levels(interface).items()
        if name in widths
    }


def byte_qualifiers(stream: Stream, widths: Mapping[str, int]) -> dict[str, int]:
    """What an output's ``tkeep`` and ``tstrb`` must be: all ones, as every beat is full."""
    return {name: (1 << widths[name]) - 1 for name in _qualifier_names(stream) if name in widths}
