"""Which checks a capture goes through, and in what order."""

from .blanks import BlankLlrs, BlankSamples
from .expected import Expected
from .faults import Check, Screen
from .offsets import Offset
from .ranges import ClippedLlrs, ClippedSamples, LargeLlrs, LargeSamples, SmallLlrs
from .shifts import Misaligned
from .signs import Inverted


def screen_for(
    expected: Expected, *, is_fixed: bool, origin: int | None, has_scale: bool, has_offset: bool
) -> Screen:
    """Refuses at once what the capture's usual sectors show to be hopeless.

    ``origin`` is where a training pattern was found, if there is one.
    """
    if expected.design.timing and not expected.holds_llrs:
        # The loops find each sector's place, level and sign.
        return Screen([BlankSamples(expected), ClippedSamples(expected)])
    offset, inverted = Offset(expected, is_stated=has_offset), Inverted(expected)
    misaligned = Misaligned(expected, origin or 0)
    checks: list[Check]
    if expected.holds_llrs:
        offset.require_both_signs()
        small, large = ([kind(expected)] * is_fixed for kind in (SmallLlrs, LargeLlrs))
        checks = [BlankLlrs(expected), *small, offset, misaligned, *large, ClippedLlrs(expected)]
    else:
        if origin is None and not has_scale:
            inverted.require_upright_guards()
        checks = [BlankSamples(expected), offset, misaligned, ClippedSamples(expected)]
        if is_fixed and expected.system.is_track and expected.design.detector:
            checks.append(LargeSamples(expected))
    if origin is None:
        inverted.require_right_sign()
    return Screen([*checks, inverted])
