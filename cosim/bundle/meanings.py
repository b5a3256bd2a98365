"""What each field and setting of a core is. These go into C and Verilog, so they are ASCII."""

from ...fixed.parameters import LdpcParameters
from ...fixed.parameters.decoder import ON_THE_FLY

FIELDS = {
    "adc": "An ADC word. A sector includes the equalizer's guard and the target's tail",
    "sample": "An equalized sample",
    "prior": "The bit's prior LLR, or 0. Those of the tail are ignored",
    "llr": "An LLR: extrinsic from a detector, the channel's into the decoder",
    "erased": "1 if the LLR of this word's bit is to count as 0",
    "raw_llr": "The detector's LLR in the first pass",
    "posterior": "The decoder's final LLR. Below 0 means bit 1",
    "bit": "A bit",
    "iterations": "Decoder iterations that the sector took",
    "passes": "Detector passes that the sector took",
    "converged": "1 if the result satisfies every check",
    "crc_passed": "1 if the user bits have the right CRC",
    "after_overrun": "1 if sectors were dropped just before this one",
    "framing_error": "1 if the packet was too short or too long. Such a sector has not converged",
    "code": "The number of the sector's code",
}
SETTINGS = {
    "taps": "Equalizer taps. Tap 0 weighs the newest word",
    "target": "Target taps. Tap 0 weighs the newest bit",
    "noise_scale": "1/sqrt(2 * noise variance)",
    "weights": "The weights of each predictor in turn, the newest sample's first",
    "levels": "Each branch's level",
    "biases": "Each predictor's bias",
    "rest": "The sample of the 0 bits around a sector",
    "dropout_limit": "A window of ADC words whose sizes sum to less is erased",
    "asperity_limit": "A window of ADC words whose sum is larger in size is erased",
    "asperity_hold": "Further bits that are erased after such a window",
    "iterations": "Most iterations. 0 acts as 1",
    "scale": "Min-sum scale in sixteenths, at most 16",
    "offset": "Min-sum offset, as a message word",
    "passes": "Most detector passes",
    "feedback_scale": "Scale of the feedback, in sixteenths",
    "code": "The number of the sector's code. On a port, one past the last acts as the last",
}


def fields_of(decoder: LdpcParameters | None) -> dict[str, str]:
    """``FIELDS``, as this decoder's arithmetic makes them."""
    fields = dict(FIELDS)
    if decoder and decoder.zero_sign == "negative":
        fields["posterior"] = "The decoder's final LLR. 0 or below means bit 1"
    if decoder and decoder.stop_test in ON_THE_FLY:
        fields["converged"] = (
            f'1 if each layer passed the "{decoder.stop_test}" test in its last update. '
            "The result may still fail a check"
        )
    return fields


def idle_settings(decoder: LdpcParameters | None) -> dict[str, str]:
    """The settings without effect on this decoder, each with the parameter that replaces it."""
    return {
        setting: grid
        for setting in ("scale", "offset")
        for grid in (f"{setting}s", "check_tables")
        if decoder and getattr(decoder, grid)
    }
