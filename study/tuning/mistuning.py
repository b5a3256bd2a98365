"""Settings that are far off: large turns of each knob, judged on a few sectors."""

from collections.abc import Iterator

from ..design import Design
from ..design.design import value_of
from ..results import Point
from ..runner import Limits, Runner
from ..stages.traits import Model
from .knobs import knobs_of, with_settings

#: Each knob is turned so many steps either way.
_TURNS = (-6, -3, 3, 6)
_SECTORS = Limits(min_errors=0, max_frames=64)
#: A turn that surely divides the failures by this is worth several tenths of a dB on a waterfall.
_PLAIN_GAIN = 4


def far_turns(design: Design, model: Model) -> Iterator[tuple[str, float, Design]]:
    for knob in knobs_of(design, model):
        now = value_of(design, knob.key)
        for value in dict.fromkeys(knob.nearest(now + turn * knob.step) for turn in _TURNS):
            if value != now and (turned := with_settings(design, {knob.key: value}, model)):
                yield knob.key, value, turned


def mistuning(runner: Runner, design: Design, model: Model, snr_db: float, seed: int) -> str | None:
    """What is plainly wrong, if anything. Most sectors should fail at this SNR."""

    def counted(each: Design) -> Point:
        return runner.trial(each, snr_db, _SECTORS, model=model, seed=seed)

    own, turns = counted(design), [(counted(d), k, v) for k, v, d in far_turns(design, model)]
    if not turns:
        return None
    best, key, value = min(turns, key=lambda turn: (turn[0].frame_errors, turn[0].raw_bit_errors))
    if _PLAIN_GAIN * best.fer.high >= own.fer.low:
        return None
    return (
        f"{design.name} is mistuned: at {snr_db:g} dB it fails {own.frame_errors} of {own.frames} "
        f"sectors, and {best.frame_errors} with {key} = {value:g}. `readchan tune` finds the "
        "settings for its channel"
    )
