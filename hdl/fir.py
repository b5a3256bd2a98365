"""The FIR equalizer."""

from amaranth.hdl import Shape, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In

from ..fixed.parameters import FirParameters
from ..numerics.errors import InputError
from .shared.arithmetic import low_bits, saturate, shape_of, shift_right
from .shared.lockstep import Beat, LockstepCore
from .shared.pipeline import Pipeline

# Multiply, add, round, saturate.
_STAGES = 4


class FirEqualizer(LockstepCore):
    """The equalizer: a transposed-form FIR filter, at one sample per clock.

    It equals ``fixed.fir``. The sum is exact; it is rounded once and saturated to the whole
    ``sample`` range. Only outputs that see a full set of a sector's words are given.

    Ports:
        i: ``data.adc``, ``samples`` beats per sector.
        o: ``data.sample``, ``samples - len(taps) + 1`` beats per sector.
        taps: words of the ``tap`` format. Tap 0 weighs the newest word.
    """

    def __init__(self, parameters: FirParameters, *, samples: int) -> None:
        count = len(parameters.taps)
        if parameters.inputs > 1:
            raise InputError("the equalizer core has one input")
        if samples < count:
            raise InputError(
                f"a sector of {samples} samples is shorter than the {count} taps; "
                f"give it at least {count}"
            )
        self.parameters = parameters
        self.samples = samples
        taps = data.ArrayLayout(shape_of(parameters.tap), count)
        super().__init__(
            takes=data.StructLayout({"adc": shape_of(parameters.adc)}),
            gives=data.StructLayout({"sample": shape_of(parameters.sample)}),
            settings={"taps": In(taps, init=parameters.taps)},
            beats_in=samples,
            beats_out=samples - count + 1,
        )

    @property
    def _delay_ticks(self) -> int:
        return len(self.parameters.taps) - 1 + _STAGES

    def _datapath(self, pipe: Pipeline, beat: Beat) -> Value:
        p = self.parameters
        products = pipe.registers((beat.data.adc * tap for tap in beat.settings["taps"]), "product")
        largest = p.adc.min * p.tap.min
        total: Signal | int = 0
        for terms, product in enumerate(reversed(products), 1):
            shape = Shape.cast(range(-terms * largest, terms * largest + 1))
            total = pipe.register(low_bits(product + total, shape), f"sum_of_{terms}")
        rounded = pipe.register(shift_right(total, p.dropped_bits, p.rounding), "rounded")
        return pipe.register(saturate(rounded, shape_of(p.sample)), "sample")
