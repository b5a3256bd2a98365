# amaranth: UnusedElaboratable=no
"""The integer channel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters.channel import CHANNEL_TAP, SUM_BITS, ChannelParameters
from ...fixed.parameters.noise import JITTER_SEED, NOISE_SEED, NORMAL
from ...golden.trellises.precoder import powers_of
from ..shared.arithmetic import choose, low_bits, saturate, saturate_llr, shape_of
from ..shared.pipeline import Pipeline
from ..shared.positions import Walker
from ..shared.streams import Fifo, feed, words
from ..shared.widths import packet_stream
from .generators import NormalNumbers
from .seeder import SEED

# From a step to the filters' sums, and on to the ADC's word.
_FILTER_TICKS, _CONVERTER_TICKS = 4, 5
_QUEUE = 16


class IntegerChannel(wiring.Component):
    """Filters the written bits and two streams of normal numbers into ADC words, one in a cycle.

    It equals ``fixed.read_channel``. A sector takes a few more steps than it has samples, which
    fill the filters.

    Ports:
        i: the written bits, ahead of any precoder.
        o: the ADC words.
        seeds: one for each of ``streams``.
        signal, jitter, noise, shift: the parameters of those names.
    """

    def __init__(self, parameters: ChannelParameters) -> None:
        self._p = p = parameters
        self._filters = {name: taps for name, taps in p.filters.items() if taps.words}
        counts = {"jitter": (JITTER_SEED, p.jitter_numbers), "noise": (NOISE_SEED, p.noise_numbers)}
        self._drawn = {name: count for name, (_, count) in counts.items() if count}
        self.streams = [counts[name][0] for name in self._drawn]
        self._earliest = min(taps.first for name, taps in self._filters.items() if name != "noise")
        # In step k each filter takes the number that its first tap needs for sample k.
        self._takes = {"bit": range(self._earliest, self._earliest + p.bits)}
        for name, count in self._drawn.items():
            self._takes[name] = range(p.filters[name].first, p.filters[name].first + count)
        start = min(min(taps.first, 1 - len(taps.words)) for taps in self._filters.values())
        self.steps = range(start, max(p.samples, *(each.stop for each in self._takes.values())))
        settings = {
            name: In(words(CHANNEL_TAP, len(taps.words)), init=taps.words)
            for name, taps in self._filters.items()
        }
        super().__init__(
            {
                "i": In(stream.Signature(1)),
                "o": Out(packet_stream(p.adc.width)),
                "seeds": Out(SEED).array(len(self.streams)),
                "shift": In(range(SUM_BITS), init=p.shift),
                **settings,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self._p
        sources = {"bit": self.i}
        for (name, count), seed in zip(self._drawn.items(), self.seeds, strict=True):
            m.submodules[f"{name}_numbers"] = numbers = NormalNumbers(count)
            wiring.connect(m, numbers.seed, wiring.flipped(seed))
            sources[name] = numbers.o
        spans = self._takes | {"gives": range(p.samples), "ends": range(p.samples - 1, p.samples)}
        m.submodules.steps = at = Walker(**{k: np.isin(self.steps, s) for k, s in spans.items()})
        m.submodules.output = output = Fifo(data.StructLayout(self.o.p.shape().members), _QUEUE)
        feed(m, output.o, self.o)
        # Nothing past the first register can wait, so a step needs room for all that is under way.
        has_room = Signal()
        ticks = _FILTER_TICKS + _CONVERTER_TICKS
        m.d.sync += has_room.eq(output.level < _QUEUE - ticks - 2)
        are_there = Cat(source.valid | ~getattr(at, name) for name, source in sources.items())
        m.d.comb += at.step.eq(has_room & are_there.all())
        m.d.comb += [s.ready.eq(at.step & getattr(at, name)) for name, s in sources.items()]

        pipe, line = Pipeline(m), self._precoded(m, at)
        adds = pipe.delay_flag(at.step, _FILTER_TICKS - 1, "adds")
        level = pipe.delay(line[p.signal.first - self._earliest], _FILTER_TICKS - 1, "level")
        parts = [_levels(_filter(pipe, "signal", adds), self.signal, level)]
        for name in self._drawn:
            number = sources[name].payload
            if name == "jitter":
                now, before = line[p.jitter.first - self._earliest :][:2]
                number = Mux(now == before, 0, Mux(now, -number, number))
            number = pipe.delay(low_bits(number, shape_of(NORMAL)), _FILTER_TICKS - 2, name)
            parts.append(_products(_filter(pipe, name, adds), getattr(self, name), number))
        m.d.comb += [
            output.i.valid.eq(pipe.delay_flag(at.step & at.gives, ticks, "under_way")),
            output.i.p.last.eq(pipe.delay(at.ends, ticks, "ends")),
            output.i.p.word.eq(self._converted(pipe, parts)),
        ]
        return m

    def _precoded(self, m: Module, at: Any) -> Value:
        """The bit that this step puts on the medium, and those before it."""
        delays = powers_of(self._p.precoder)[1:]
        latest = max(taps.first for name, taps in self._filters.items() if name != "noise")
        earlier = Signal(max([latest - self._earliest + 1, *delays]))
        bit = at.bit & Cat(self.i.payload, *(earlier[delay - 1] for delay in delays)).xor()
        with m.If(at.step):
            m.d.sync += earlier.eq(Mux(at.last, 0, Cat(bit, earlier)))
        return Cat(bit, earlier)

    def _converted(self, pipe: Pipeline, parts: Sequence[Value]) -> Value:
        p, whole = self._p, signed(SUM_BITS)
        total = pipe.register(low_bits(sum(parts[1:-1], parts[0]), whole), "medium")
        total = pipe.register(low_bits(total + pipe.register(parts[-1], "noise"), whole), "total")
        # A shift of 0 would leave no bit to round by.
        options = [low_bits(total.shift_right(max(by - 1, 0)), whole) for by in range(SUM_BITS)]
        halves = pipe.register(choose(options, self.shift), "halves")
        rounded = pipe.register((halves + 1).shift_right(1), "rounded")
        word = (
            saturate_llr(rounded, p.adc.width)
            if p.symmetric
            else saturate(rounded, shape_of(p.adc))
        )
        return pipe.register(word, "word")


def _filter(pipe: Pipeline, name: str, adds: Value) -> Pipeline:
    """Its ``tick`` moves the sums."""
    inner = pipe.section(f"{name}_filter", "A filter in transposed form. Its sums may wrap.")
    return Pipeline(inner.m, adds)


def _levels(pipe: Pipeline, taps: Any, is_negative: Value) -> Value:
    total: Value = Cat()
    shape = signed(SUM_BITS - NORMAL.frac_bits)
    for terms, tap in enumerate(reversed(list(taps)), 1):
        flipped = low_bits(tap, shape) ^ is_negative.replicate(shape.width)
        carried = Cat(is_negative, total) + Cat(is_negative, flipped)
        total = pipe.register(low_bits(carried[1:], shape), f"sum_of_{terms}")
    return total.shift_left(NORMAL.frac_bits)


def _products(pipe: Pipeline, taps: Any, number: Value) -> Value:
    total: Any = 0
    products = Pipeline(pipe.m).registers((number * tap for tap in taps), "product")
    for terms, product in enumerate(reversed(products), 1):
        total = pipe.register(low_bits(product + total, signed(SUM_BITS)), f"sum_of_{terms}")
    return total
