# amaranth: UnusedElaboratable=no
"""Where sectors wait before a decoder works on them, and after."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..shared.arithmetic import choose, constant_for, low_bits, saturate_to, shape_of, split
from ..shared.memory import SplitRam, look_up_runs
from .engine import words_in
from .plan import Plan
from .regroup import Regrouper, Transposer

# With fewer rows, flip-flops are as small as RAMs.
_LEAST_ROWS_IN_RAM = 4


class Buffers(wiring.Component):
    """Loads the next sectors, and unloads the last, while the engine works on another.

    The engine has the bank that is ``loaded``, whose settings are ``held``, until its posteriors
    have been ``copied`` and the bank is ``released``. A lean decoder keeps all in one RAM, on which
    the ports wait for the engine.
    """

    def __init__(
        self, plan: Plan, ports: wiring.Signature, settings: data.StructLayout, banks: int
    ) -> None:
        self._plan, self._banks = plan, banks
        self._gather = self._regrouper(plan.p.channel_llr.width, loading=True)
        self._spread = self._regrouper(plan.p.posterior.width, loading=False)
        word, given = plan.lanes * plan.p.posterior.width, ports.members["o"]
        super().__init__(
            {
                "i": ports.members["i"],
                "o": given,
                "settings": In(settings),
                "loaded": Out(1),
                "held": Out(settings),
                "slot": In(plan.slot_layout),
                "reads_channel": In(1),
                "channel": Out(word),
                "copied": In(word),
                "copied_valid": In(1),
                "status": In(given.signature.members["payload"].shape.members["user"]),
                "released": Out(1),
                "unloading": Out(1),
            }
        )

    @property
    def column_cycles(self) -> int:
        """To load a block column, or to unload one."""
        plan = self._plan
        return self._spread.cycles + plan.lean * plan.p.code.circulant_size // plan.lanes

    def _regrouper(self, width: int, *, loading: bool) -> Regrouper:
        plan, positions = self._plan, np.arange(self._plan.p.code.circulant_size)
        beats, lanes = positions.reshape(-1, plan.beat_words), plan.lanes
        words = positions.reshape(-1, lanes) if plan.in_windows else positions.reshape(lanes, -1).T
        is_transposed = plan.beat_words == 1 < lanes and not plan.in_windows
        in_ram = plan.lean and is_transposed and len(words) >= _LEAST_ROWS_IN_RAM
        kind = Transposer if in_ram else Regrouper
        if loading:
            return kind(width, beats, words)
        return kind(width, words, beats, buffered=plan.lean)

    def elaborate(self, platform: Any) -> Module:
        m, plan, p = Module(), self._plan, self._plan.p
        m.submodules.gather, m.submodules.spread = gather, spread = self._gather, self._spread
        reading = Signal(range(self._banks))
        loads, load_address = self._load(m, reading)
        first_word = constant_for(reading, [bank * plan.words for bank in range(self._banks)])
        addresses = [first_word + word for word in words_in(plan, self.slot)]
        copy_address, unloads, unload_address = self._unload(m)
        depth = self._banks * plan.words
        if plan.lean:
            width = max(p.channel_llr.width, p.posterior.width)
            ram = SplitRam(
                m, "sectors", plan.lanes * width, depth + plan.words, count=plan.rams, block=True
            )
            ram.write(
                loads | self.copied_valid,
                [Mux(self.copied_valid, copy_address + depth, load_address)] * plan.rams,
                Mux(
                    self.copied_valid, *(self._resized(w, width) for w in (self.copied, gather.o.p))
                ),
            )
            read = ram.read(
                self.reads_channel | unloads,
                [Mux(self.reads_channel, each, unload_address + depth) for each in addresses],
            )
            llrs, posteriors = (self._resized(read, f.width) for f in (p.channel_llr, p.posterior))
        else:
            inputs = SplitRam(m, "inputs", len(gather.o.p), depth, count=plan.rams, block=True)
            inputs.write(loads, [load_address] * plan.rams, gather.o.p)
            llrs = inputs.read(self.reads_channel, addresses)
            outputs = SplitRam(m, "outputs", len(self.copied), plan.words, count=1, block=True)
            outputs.write(self.copied_valid, [copy_address], self.copied)
            posteriors = outputs.read(unloads, [unload_address])
        aligned = (w.as_signed().shift_left(p.channel_added_bits) for w in split(llrs, plan.lanes))
        low = p.posterior_bounds.low
        m.d.comb += [
            self.channel.eq(Cat(saturate_to(word, p.posterior.width, low) for word in aligned)),
            spread.i.payload.eq(posteriors),
        ]
        return m

    def _resized(self, words: Value, width: int) -> Value:
        return Cat(Cat(word, Const(0, width))[:width] for word in split(words, self._plan.lanes))

    def _load(self, m: Module, reading: Signal) -> tuple[Value, Value]:
        """Fill the free bank. Returns whether a word is to be written, and where."""
        plan, gather, layout = self._plan, self._gather, self.settings.shape()
        beat = Signal(range(plan.words * plan.lanes // plan.beat_words))
        word = Signal(range(plan.words))
        taking = Signal.like(reading)
        writing = Signal.like(reading)
        claimed = Signal(self._banks)
        loaded = Signal(self._banks)
        held = Signal(self._banks * layout.size, reset_less=True)
        taken_code = Signal(plan.code_bits, reset_less=True)
        code = Mux(beat.any(), taken_code, self.settings.code)
        may_take = beat.any() | ~claimed.bit_select(taking, 1)
        loads = gather.o.valid & gather.o.ready
        m.d.comb += [
            gather.i.payload.eq(self._filled_in(m, beat, code)),
            gather.i.valid.eq(self.i.valid & may_take),
            self.i.ready.eq(gather.i.ready & may_take),
            gather.o.ready.eq(~(self.copied_valid & plan.lean)),
            self.loaded.eq(loaded.bit_select(reading, 1)),
            self.held.eq(held.word_select(reading, layout.size)),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [
                beat.eq(Mux(beat == plan.last_beat(code), 0, beat + 1)),
                taken_code.eq(code),
            ]
            with m.If(~beat.any()):
                m.d.sync += [claimed.bit_select(taking, 1).eq(1), taking.eq(~taking)]
                m.d.sync += held.word_select(taking, layout.size).eq(self.settings)
        with m.If(loads):
            is_whole = word == plan.last_word(code if gather.is_wires else taken_code)
            m.d.sync += word.eq(Mux(is_whole, 0, word + 1))
            with m.If(is_whole):
                m.d.sync += [loaded.bit_select(writing, 1).eq(1), writing.eq(~writing)]
        with m.If(self.released):
            m.d.sync += [flags.bit_select(reading, 1).eq(0) for flags in (loaded, claimed)]
            m.d.sync += reading.eq(~reading)
        return loads, constant_for(writing, [at * plan.words for at in range(self._banks)]) + word

    def _filled_in(self, m: Module, beat: Value, number: Value) -> Value:
        """The beat's LLRs, with those of the bits that are not written."""
        plan, fmt, llrs = self._plan, self._plan.p.channel_llr, list(self.i.p.data.llr)
        for kind, value in (("punctured", 0), ("shortened", fmt.max)):
            tables = [np.isin(np.arange(code.n), getattr(code, kind)) for code in plan.codes]
            masks = [
                look_up_runs(m, table.reshape(-1, plan.beat_words), beat, name=kind)
                for table in tables
            ]
            pairs = zip(choose(masks, number), llrs, strict=True)
            llrs = [low_bits(Mux(fixed, value, llr), shape_of(fmt)) for fixed, llr in pairs]
        return Cat(llrs)

    def _unload(self, m: Module) -> tuple[Value, Value, Value]:
        """Returns where a word is copied to; and whether one is to be read, and where."""
        plan, spread, user = self._plan, self._spread, self.o.p.user
        code = user.code if plan.code_bits else Const(0, 0)
        beat = Signal(range(plan.words * plan.lanes // plan.beat_words), name="given_beat")
        copied_word = Signal(range(plan.words))
        given_word = Signal(range(plan.words))
        unread = Signal()
        reads = unread & (spread.i.ready | ~spread.i.valid)
        if plan.lean:
            # The engine's next read would spoil the word, so it must be taken at once.
            reads = unread & spread.i.ready & ~spread.i.valid & ~self.reads_channel
        is_copied = copied_word == plan.last_word(self.held.code)
        m.d.comb += [
            spread.o.ready.eq(self.o.ready),
            self.o.valid.eq(spread.o.valid),
            self.o.p.data.eq(spread.o.payload),
            self.o.p.last.eq(beat == plan.last_beat(code)),
        ]
        m.d.sync += [
            spread.i.valid.eq(reads | (spread.i.valid & ~spread.i.ready)),
            self.released.eq(self.copied_valid & is_copied),
        ]
        with m.If(self.copied_valid):
            m.d.sync += copied_word.eq(Mux(is_copied, 0, copied_word + 1))
        with m.If(reads):
            is_read = given_word == plan.last_word(code)
            m.d.sync += [given_word.eq(Mux(is_read, 0, given_word + 1)), unread.eq(~is_read)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [
                beat.eq(Mux(self.o.p.last, 0, beat + 1)),
                self.unloading.eq(~self.o.p.last),
            ]
        with m.If(self.released):
            m.d.sync += [unread.eq(1), self.unloading.eq(1)]
        # Nothing is on offer at a release. Saying so lets induction prove that the status holds.
        with m.If(self.released & ~self.o.valid):
            m.d.sync += user.eq(self.status)
        return copied_word, reads, given_word
