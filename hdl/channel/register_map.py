"""The register map of the whole receiver. Addresses are the same for every design."""

from ...fixed.parameters import SCALE_FORMAT, ReceiverParameters
from ..shared.ports import Register

IDENTITY = 0x52434831  # "RCH1"
PASS_BITS = 8

_TARGET_ADDRESS, _TAP_ADDRESS = 0x100, 0x400
_SCALE_LIMITS = (1, 1 << SCALE_FORMAT.frac_bits)
_NARROWED = {
    "passes": (1, (1 << PASS_BITS) - 1),
    "feedback_scale": _SCALE_LIMITS,
    "scale": _SCALE_LIMITS,
}


def register_map(p: ReceiverParameters, *, iteration_bits: int) -> tuple[Register, ...]:
    detector, decoder = p.detector, p.decoder
    settings = [
        (
            "stall_input",
            1,
            0,
            "1: a full input queue lowers `s_axis_tready`. 0: it drops whole sectors",
        ),
        ("passes", PASS_BITS, p.passes, "Most detector passes for a sector"),
        (
            "feedback_scale",
            SCALE_FORMAT.width,
            p.feedback_scale,
            "Scale of the feedback, in sixteenths",
        ),
        (
            "iterations",
            iteration_bits,
            decoder.iterations,
            "Most decoder iterations in a pass. 0 acts as 1",
        ),
        ("scale", SCALE_FORMAT.width, decoder.scale, "Min-sum scale, in sixteenths"),
        (
            "offset",
            decoder.message.width - 1,
            decoder.offset,
            f"Min-sum offset, as {decoder.message}",
        ),
        (
            "noise_scale",
            detector.noise_scale_format.width,
            detector.noise_scale,
            f"1/√(2σ²), as {detector.noise_scale_format}",
        ),
    ]
    counters = {
        "sector_count": "Sectors delivered",
        "failure_count": "Sectors delivered without having converged",
        "overrun_count": "Sectors dropped because the input queue was full",
        "pass_count": "Detector passes of the sectors delivered",
        "iteration_count": "Decoder iterations of the sectors delivered",
        "queue_peak": "Most words that the input queue has held",
    }
    registers = [Register("identity", 0, 32, False, IDENTITY, False, "The letters RCH1")]
    for index, (name, width, default, meaning) in enumerate(settings):
        address, narrowed_to = 0x04 + 4 * index, _NARROWED.get(name)
        registers.append(Register(name, address, width, False, default, True, meaning, narrowed_to))
    for index, (name, meaning) in enumerate(counters.items()):
        registers.append(Register(name, 0x80 + 4 * index, 32, False, 0, False, meaning))
    lists = [("target", _TARGET_ADDRESS, detector.target, detector.target_tap, "Target tap")]
    if p.fir:
        lists.append(("taps", _TAP_ADDRESS, p.fir.taps, p.fir.tap, "Equalizer tap"))
    for name, address, values, fmt, meaning in lists:
        for index, value in enumerate(values):
            registers.append(
                Register(
                    f"{name}_{index}",
                    address + 4 * index,
                    fmt.width,
                    True,
                    value,
                    True,
                    f"{meaning} {index}, as {fmt}",
                )
            )
    return tuple(registers)
