"""Finding defects in the ADC's words, and erasing their LLRs in every pass."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters.defects import MAX_HOLD, FinderParameters
from ..shared.arithmetic import shape_of
from ..shared.lockstep import Beat, LockstepCore, setting_port
from ..shared.memory import Ram
from ..shared.pipeline import Pipeline
from ..shared.positions import Walker
from ..shared.streams import incremented

# Register the word, take the oldest off, add up, compare, count.
_STAGES = 5


class DefectFinder(LockstepCore):
    """Passes ADC words on, and sets ``erased`` too where they look like a defect.

    It equals ``fixed.defects.find_defects``. Only the words in ``own`` are judged, and only their
    flags mean anything.
    """

    def __init__(self, parameters: FinderParameters, *, samples: int, own: slice) -> None:
        self.parameters, self._samples, self._own = parameters, samples, own
        word = data.StructLayout({"adc": shape_of(parameters.adc), "erased": 1})
        settings = {name: setting_port(each) for name, each in parameters.coefficients.items()}
        super().__init__(
            takes=word, gives=word, settings=settings, beats_in=samples, beats_out=samples
        )

    @property
    def _delay_ticks(self) -> int:
        """A word leaves when the window that begins with it has been judged."""
        return self.parameters.window - 1 + _STAGES

    def _datapath(self, pipe: Pipeline, beat: Beat) -> Value:
        window = self.parameters.window
        least, most, hold = (
            pipe.delay_setting(each, 3, first=beat.first, spacing=self._samples, name=name)
            for name, each in beat.settings.items()
        )
        oldest, told = pipe.delay_in_ram([beat.data.adc, beat.data.erased], window + 1, "window")
        total, size, is_judged = self._sums(pipe, beat, oldest)
        dropout = pipe.register(is_judged & (size < least), "dropout")
        asperity = pipe.register(is_judged & ((total > most) | (total < -most)), "asperity")
        longest = pipe.register(window + hold, "longest")

        left = Signal(range(window + MAX_HOLD + 1), reset_less=True)
        begins = pipe.delay_pulse(
            beat.first, self._delay_ticks - 1, spacing=self._samples, name="output_begins"
        )
        with pipe.m.If(asperity):
            pipe.update(left, longest)
        with pipe.m.Elif(dropout & (begins | (left <= window))):
            pipe.update(left, window)
        with pipe.m.Else():
            pipe.update(left, Mux(begins | ~left.any(), 0, left - 1))
        later = _STAGES - 2
        return Cat(pipe.delay(oldest, later, "adc"), pipe.delay(told, later, "told") | left.any())

    def _sums(self, pipe: Pipeline, beat: Beat, oldest: Value) -> tuple[Value, Value, Value]:
        """Three ticks after a word: the sums of the window that ends with it, and if they count."""
        window, width = self.parameters.window, len(beat.settings["dropout_limit"])
        newest = pipe.register(beat.data.adc, "newest")
        position = Signal(range(self._samples), reset_less=True)
        pipe.update(position, Mux(beat.first, 0, position + 1))
        in_sector = pipe.delay_flag(beat.first | beat.continues, 1, "in_sector")
        is_own = (position >= self._own.start + window - 1) & (position < self._own.stop)
        leaving, restarts = (
            Mux(position >= window, oldest, 0),
            pipe.delay_flag(beat.first, 2, "new"),
        )
        total = Signal(signed(width + 1), reset_less=True)
        size = Signal(unsigned(width), reset_less=True)
        for name, moving, change in (
            ("total", total, newest - leaving),
            ("size", size, abs(newest) - abs(leaving)),
        ):
            pipe.update(moving, Mux(restarts, 0, moving) + pipe.register(change, f"{name}_change"))
        return total, size, pipe.delay_flag(in_sector & is_own, 2, "is_judged")


class ErasedBits(wiring.Component):
    """Keeps a sector's flags as they pass at ``flags``. ``erased`` then steps round its bits.

    The detector's delay lies between the two, so a flag is there before its bit is due.
    """

    def __init__(self, *, samples: int, own: slice) -> None:
        self._is_own = np.isin(np.arange(samples), np.arange(samples)[own])
        flags = stream.Signature(1, always_ready=True)
        super().__init__({"flags": In(flags), "step": In(1), "erased": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, bits = Module(), int(self._is_own.sum())
        m.submodules.position = position = Walker(own=self._is_own)
        m.submodules.ram = ram = Ram(1, bits)
        m.d.comb += [
            position.step.eq(self.flags.valid),
            ram.write_enable.eq(self.flags.valid & position.own),
            ram.write_data.eq(self.flags.payload),
            self.erased.eq(ram.read_data),
        ]
        with m.If(ram.write_enable):
            m.d.sync += ram.write_address.eq(incremented(ram.write_address, bits))
        at = Signal(range(bits))
        following = Signal(range(bits), init=1 % bits)
        m.d.comb += ram.read_address.eq(Mux(self.step, following, at))
        with m.If(self.step):
            m.d.sync += [at.eq(following), following.eq(incremented(following, bits))]
        return m
