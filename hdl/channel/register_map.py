"""The whole receiver's registers. Each has one address in all designs that have it."""

from collections.abc import Iterator, Mapping
from itertools import count, takewhile
from typing import Any

from amaranth.hdl import Cat, Signal, Value

from ...fixed.parameters import SCALE_FORMAT, ReceiverParameters
from ...fixed.parameters.words import Coefficients
from ...numerics.errors import InputError
from ..ldpc.decoder import iteration_bits
from ..shared.ports import ADDRESS_BITS, Register, word_limits
from .options import ChannelOptions

IDENTITY = 0x52434831  # "RCH1"
PASS_BITS = 8

#: A list has a register for each word from this address on, named as in ``taps_0``.
_SETTINGS = {
    "stall_input": (
        0x04,
        "1: a full input queue lowers `s_axis_tready`. 0: it drops whole sectors",
    ),
    "passes": (0x08, "Most detector passes for a sector"),
    "feedback_scale": (0x0C, "Scale of the feedback, in sixteenths"),
    "iterations": (0x10, "Most decoder iterations in a pass. 0 acts as 1"),
    "scale": (0x14, "Min-sum scale, in sixteenths"),
    "offset": (0x18, "Min-sum offset, as {format}"),
    "noise_scale": (0x1C, "1/√(2σ²), as {format}"),
    "rest": (0x20, "The sample of the 0 bits around a sector, as {format}"),
    "dropout_limit": (0x24, "A window whose sizes sum to less is erased"),
    "asperity_limit": (0x28, "A window whose sum is larger in size is erased"),
    "asperity_hold": (0x2C, "Further bits that are erased after such a window"),
    "target": (0x100, "Target tap {index}, as {format}"),
    "levels": (0x200, "Level of branch {index}, as {format}"),
    "taps": (0x400, "Equalizer tap {index}, as {format}"),
    "biases": (0x800, "Bias of predictor {index}, as {format}"),
    "weights": (0xA00, "Word {index} of the predictors' weights, as {format}"),
}
_MOST_WEIGHTS = ((1 << ADDRESS_BITS) - _SETTINGS["weights"][0]) // 4

_FIRST_COUNTER = 0x80
COUNTERS = {
    "sector_count": "Sectors delivered",
    "failure_count": "Sectors delivered without having converged",
    "overrun_count": "Sectors dropped because the input queue was full",
    "pass_count": "Detector passes of the sectors delivered",
    "iteration_count": "Decoder iterations of the sectors delivered",
    "queue_peak": "Most words that the input queue has held",
    "crc_failure_count": "Sectors delivered with a wrong CRC",
    "erased_count": "Bits erased, as found or as told",
    "framing_error_count": "Sectors delivered whose packet was too short or too long",
}
#: The bits of the two registers of the interrupt.
EVENTS = {
    "delivered": "A sector was delivered",
    "failed": "A sector was delivered without having converged",
    "overrun": "A sector was dropped because the input queue was full",
    "crc_failed": "A sector was delivered with a wrong CRC",
    "misframed": "A sector was delivered whose packet was too short or too long",
}


def _supervising() -> list[Register]:
    def register(name: str, address: int, meaning: str, **more: Any) -> Register:
        width, is_written = len(more.get("flags", ())) or 1, name != "busy"
        return Register(name, address, width, False, 0, is_written, meaning, **more)

    flags = tuple(EVENTS.items())
    return [
        register("soft_reset", 0x30, "1 drops every sector. Registers stay", on_write="pulse"),
        register("clear_counters", 0x34, "1 sets every counter to 0", on_write="pulse"),
        register("busy", 0x38, "1 while a sector is in the core"),
        register("irq_enable", 0x3C, "The events that raise `irq`", flags=flags),
        register(
            "irq_status", 0x40, "The events so far. 1 clears one", on_write="clear", flags=flags
        ),
    ]


def register_map(
    p: ReceiverParameters, options: ChannelOptions, *, built_for: ReceiverParameters
) -> tuple[Register, ...]:
    """Those of a core that is ``built_for`` some parameters, with the settings of ``p``."""
    most_iterations = (1 << iteration_bits(built_for.decoder)) - 1
    decoder, sixteen = p.decoder, 1 << SCALE_FORMAT.frac_bits
    settings = {
        "stall_input": Coefficients(0, 0, 1, ""),
        "passes": Coefficients(p.passes, 1, (1 << PASS_BITS) - 1, ""),
        "feedback_scale": Coefficients(p.feedback_scale, 1, sixteen, ""),
        "iterations": Coefficients(decoder.iterations, 0, most_iterations, ""),
        "scale": Coefficients(decoder.scale, 1, sixteen, ""),
        "offset": Coefficients(decoder.offset, 0, decoder.message.max, str(decoder.message)),
        **p.detector.coefficients,
        **(p.finder.coefficients if p.finder else {}),
        **({"taps": Coefficients.of(p.fir.taps, p.fir.tap)} if p.fir else {}),
    }
    if options.lean:
        del settings["scale"], settings["offset"]
    if (words := p.detector.predictor) and (
        weights := sum(map(len, words.weights))
    ) > _MOST_WEIGHTS:
        raise InputError(
            f"the predictors have {weights} weights, and the register map has room for "
            f"{_MOST_WEIGHTS}; let the branches share fewer, by detector.predictors"
        )
    present = {
        "crc_failure_count": p.payload and p.payload.crc,
        "erased_count": p.finder,
        "framing_error_count": options.tlast,
    }
    registers = [Register("identity", 0, 32, False, IDENTITY, False, "The letters RCH1")]
    registers += [
        Register(name, _FIRST_COUNTER + 4 * index, 32, False, 0, False, meaning)
        for index, (name, meaning) in enumerate(COUNTERS.items())
        if present.get(name, True)
    ]
    registers += _supervising() if options.supervision else []
    for name, each in settings.items():
        registers += _registers_of(name, each)
    return tuple(sorted(registers, key=lambda register: register.address))


def _registers_of(name: str, each: Coefficients) -> Iterator[Register]:
    (address, meaning), limits = _SETTINGS[name], (each.low, each.high)
    is_list = isinstance(each.words, tuple)
    for index, word in enumerate(each.words if isinstance(each.words, tuple) else [each.words]):
        yield Register(
            name=f"{name}_{index}" if is_list else name,
            address=address + 4 * index,
            width=each.width,
            signed=each.signed,
            default=word,
            writable=True,
            meaning=meaning.format(index=index, format=each.format),
            narrowed_to=None if limits == word_limits(each.width, each.signed) else limits,
        )


def words_of(values: Mapping[str, Signal], name: str) -> Value:
    """A setting's register, or those of a list side by side."""
    names = takewhile(values.__contains__, (f"{name}_{index}" for index in count()))
    return values[name] if name in values else Cat(values[each] for each in names)
