"""From a design to its emulator."""

import hashlib
import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...fixed.parameters import ChannelParameters, EmulatorParameters, Taps
from ...numerics.errors import InputError
from ..chain import Chain
from ..design import Design
from ..results.counts import BURST_GUARD, LONGEST_EXACT_BURST
from ..stages.hardware_keys import HardwareSection
from ..stages.kinds.tracks import EmulatedChannel

if TYPE_CHECKING:
    from ...cosim.boards.emulator import EmulatorDesign

_LANES_FOR_A_SAMPLE = 32
#: These reach the emulator only through its registers, or not at all.
_FREE_SECTIONS = ("format", "channel", "code", "hardware")
_FREE_KEYS = (
    *("equalizer.design_snr_db", "equalizer.retrain", "detector.target_gain"),
    "fixed.adc_full_scale",
)


def in_integers(design: Design) -> Design:
    """With the channel that a board has. A design that no board can run is refused."""
    if not isinstance(design.channel, EmulatedChannel):
        raise InputError(
            f'the emulator has no channel.kind = "{design.channel.kind}"; it has awgn, pr and pmr'
        )
    try:
        integer = design.with_overrides({"channel.arithmetic": "integer"})
        emulator_parameters(Chain(integer))
    except InputError as error:
        raise InputError(f"{design.name} cannot be emulated: {error}") from None
    return integer


def emulator_parameters(system: Chain) -> EmulatorParameters:
    hardware, design = system.hardware, system.design
    core = "channel" if design.detector else "ldpc"
    if obstacle := hardware.obstacle(core):
        raise InputError(f"its receiver would be the {core} core, which {obstacle}")
    if not system.coding.payload or getattr(hardware.code, "tile", None):
        raise InputError(
            "no core does the work of one of its codes; the emulator takes [sector], "
            'modulation.kind = "high-rate-rll" and an LDPC code for a track'
        )
    return EmulatorParameters(
        writer=hardware.writer,
        channel=hardware.front.channel,
        receiver=hardware.receiver if design.detector else hardware.decoder,
        burst_guard=BURST_GUARD,
        longest_exact_burst=LONGEST_EXACT_BURST,
    )


def design_digest(system: Chain) -> int:
    """Of the design's keys, and so kept as a results file's keys are."""
    channel = system.hardware.front.channel
    keys: dict[str, Any] = {
        f"{section}.{key}": value
        for section, table in system.design.to_dict().items()
        if section not in _FREE_SECTIONS
        for key, value in table.items()
        if f"{section}.{key}" not in _FREE_KEYS
    }
    described = json.dumps([keys, system.digest, channel.samples, channel.precoder], sort_keys=True)
    return int.from_bytes(hashlib.sha256(described.encode()).digest()[:8])


def _lanes(design: Design, keys: HardwareSection) -> int:
    """The cores' default is as wide as the code allows, for which a board has no room."""
    if "lanes" in design._given.get("hardware", {}):
        return keys.lanes
    enough = _LANES_FOR_A_SAMPLE * (keys.samples_per_clock or 1)
    return next((n for n in range(enough, keys.lanes) if keys.lanes % n == 0), keys.lanes)


def _with_room(channel: ChannelParameters, spare: int) -> ChannelParameters:
    """The noise's last tap is always that of no delay, and a single one is white."""

    def padded(taps: Taps, after: int) -> Taps:
        return Taps((0,) * spare + taps.words + (0,) * after, taps.first - spare)

    jitter, noise = channel.jitter, channel.noise
    return replace(
        channel,
        signal=padded(channel.signal, spare),
        jitter=padded(jitter, spare) if jitter.words else jitter,
        noise=padded(noise, 0) if len(noise.words) > 1 else noise,
    )


def emulator_of(design: Design) -> "EmulatorDesign":
    from ...cosim.boards.emulator import EmulatorDesign  # Amaranth takes a second to import.
    from ..stages.cores import receiver_options

    system, keys = Chain(in_integers(design)), design.hardware
    parameters = emulator_parameters(system)
    assert keys
    return EmulatorDesign(
        parameters=replace(
            parameters, channel=_with_room(parameters.channel, keys.spare_taps or 0)
        ),
        digest=design_digest(system),
        options=receiver_options(keys) | {"lanes": _lanes(design, keys)},
        writers=keys.writers,
        instances=keys.instances or 1,
    )
