"""The settings that can be tuned without changing a word's width or an algorithm."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from ...fixed.coefficients import CoefficientMisfit
from ...fixed.formats import Format
from ...numerics.errors import InputError
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..design import Design
from ..design.idle_keys import Use, without_effect
from ..stages.traits import Model, Trait

DESIGN_SNR = "equalizer.design_snr_db"

_COEFFICIENTS = ("tap", "target_tap")
_MOST_SHIFTS = 4


class Knob(NamedTuple):
    """Its values are multiples of ``unit``. A ``step`` shows in the error rate, and no more."""

    key: str
    step: float
    unit: float
    least: float
    most: float

    def nearest(self, value: float) -> float:
        return round(min(max(round(value / self.unit) * self.unit, self.least), self.most), 6)


def knobs_of(design: Design, model: Model) -> list[Knob]:
    """Those that the design has, and that have an effect on this model."""
    word = design.fixed.message.step if model == "fixed" else 0.05
    every = [
        Knob("detector.target_gain", 0.08, 0.01, 0.5, 2),
        Knob("fixed.adc_full_scale", 0.08 * design.fixed.adc_full_scale, 0.01, 0.1, 100),
        Knob("decoder.scale", 1 / 16, 1 / 16, 1 / 16, 1),
        Knob("decoder.offset", max(word, 0.125), word, 0, 100),
        Knob("turbo.feedback_scale", 1 / 8, 1 / 16, 1 / 16, 1),
    ]
    tables = design.to_dict()

    def is_live(key: str) -> bool:
        section, name = key.split(".")
        has_adc = section != "fixed" or (design.detector and Trait.TRACK in design.channel.gives)
        is_idle = any(without_effect(design, [key], Use(model)))
        return bool(has_adc and name in tables.get(section, ()) and not is_idle)

    return [knob for knob in every if is_live(knob.key)]


def with_settings(design: Design, changes: dict[str, Any], model: Model) -> Design | None:
    """With the coefficients' binary points moved if they must. None if that cannot be run."""
    with suppress(InputError):
        for shifted in _with_more_range(design.with_overrides(changes)):
            with suppress(CoefficientMisfit):
                system = Chain(shifted, model=model)
                if model == "fixed" and system.is_track and shifted.equalizer:
                    system.equalize(system.read_back(*_one_sector(system)))
                _ = system.detector, system.decoder
                return shifted
    return None


def _one_sector(system: Chain) -> tuple[Any, SectorStreams]:
    streams = SectorStreams(0, system.snr_db, [0])
    return system.write(streams).channel, streams


def _with_more_range(design: Design) -> Iterator[Design]:
    """The design itself, and then with ever more of its coefficients' bits before the point."""
    yield design
    used, formats = design.to_dict()["fixed"], design.fixed
    shifts = sorted(product(range(_MOST_SHIFTS), repeat=2), key=sum)[1:]
    for pair in shifts:
        moved = {
            f"fixed.{name}": str(Format(fmt.width, fmt.frac_bits - bits))
            for name, bits in zip(_COEFFICIENTS, pair, strict=True)
            if bits and name in used and (fmt := getattr(formats, name))
        }
        yield design.with_overrides(moved)
