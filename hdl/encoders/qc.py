"""The systematic encoder for quasi-cyclic codes, redundant checks included."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.codes import ParityCheck
from ...golden.codes.encoder import encoder_for
from ...numerics.arrays import Bits
from ...numerics.errors import InputError
from ..shared.memory import LargeTable, as_integers, look_up
from ..shared.positions import Walker, is_among, is_written
from ..shared.streams import Fifo, SkidBuffer, incremented, sector_stream

#: The generator is a table in logic.
MAX_TABLE_BITS = 1 << 23
_LARGE_TABLE_BITS = 1 << 18


def _table(m: Module, words: list[int], index: Signal, *, name: str) -> Signal:
    if len(words) * max(words).bit_length() < _LARGE_TABLE_BITS:
        return look_up(m, words, index, name=name)
    m.submodules[name] = table = LargeTable(words, len(index))
    m.d.comb += table.index.eq(index)
    return table.word


class QcEncoder(wiring.Component):
    """A systematic encoder, which steps through a codeword at one position per clock.

    It equals ``golden.codes.Encoder``.

    Rotating every block of a codeword gives another. So one generator row for each block column
    of user bits is enough: the parity blocks accumulate it, rotating by one with each bit. When
    H has redundant rows, some user bits lie inside the parity blocks, and rotation disturbs those.
    A block with a row that disturbs no earlier bit puts them right as they come, as in a division
    of polynomials. In any other, each is put right on the way out, by adding the codeword that has
    only that user bit set.

    Ports:
        i: ``data.bit``, the k user bits.
        o: ``data.bit``, the codeword without its punctured and shortened bits.

    A sector takes n + 1 cycles, and leaves while the next comes in. Reset drops both.
    """

    def __init__(self, code: ParityCheck) -> None:
        self.code, self._encoder = code, encoder_for(code)
        blocks = np.unique(self._encoder.parity_positions // code.circulant_size)
        self._in_parity_block = np.isin(np.arange(code.n) // code.circulant_size, blocks)
        self._is_user = is_among(code, self._encoder.information_positions)
        self._is_free = self._in_parity_block.copy()
        self._is_free[self._encoder.parity_positions] = False
        self._divisors = dict(self._dividing_blocks(blocks.tolist()))
        divides = np.isin(np.arange(code.n) // code.circulant_size, list(self._divisors))
        self._is_divided, self._rotates = self._is_free & divides, ~self._in_parity_block | divides
        self._is_free &= ~divides
        rows = self._rotates.sum() // code.circulant_size + self._is_free.sum()
        bits = int(self._in_parity_block.sum() * rows)
        if bits > MAX_TABLE_BITS or not self._encoder.k:
            raise InputError(
                f"this code has {self._encoder.k} user bits and its generator {bits:,} bits; the "
                f"encoder core holds up to {MAX_TABLE_BITS:,}. Use a code with larger circulants"
            )
        super().__init__({"i": In(sector_stream({"bit": 1})), "o": Out(sector_stream({"bit": 1}))})

    @property
    def input_beats(self) -> list[int]:
        return [self._encoder.k]

    @property
    def cycles_per_sector(self) -> int:
        return self.code.n + 1

    @property
    def latency_cycles(self) -> int:
        """From a sector's first beat in to its first beat out, with no gap or stall."""
        first_written = int(is_written(self.code).argmax())
        return self.code.n - int(self._encoder.information_positions[0]) + first_written + 2

    def _word_for(self, position: int) -> Bits:
        """With this as the only bit set besides the parity bits."""
        code, word = self.code, np.zeros(self.code.n, np.uint8)
        checks = code.edge_rows[code.edge_columns == position]
        word[self._encoder.parity_positions] = np.bitwise_xor.reduce(
            self._encoder.parity_solver[:, checks], axis=1
        )
        word[position] = 1
        return word

    def _parity_blocks_for(self, position: int) -> Bits:
        return self._word_for(position)[self._in_parity_block]

    def _dividing_blocks(self, blocks: list[int]) -> Iterator[tuple[int, int]]:
        """Each with its last free position. That one's codeword can be rotated to any before it."""
        size, outside = self.code.circulant_size, self._is_user & ~self._in_parity_block
        for block in blocks:
            free = np.flatnonzero(self._is_free[block * size :][:size]) + block * size
            if len(free) and not outside[free[-1] :].any():
                word = self._word_for(free[-1])
                if not word[: free[-1]].any() and not self.code.syndrome(word[None]).any():
                    yield block, int(free[-1])

    def _generator(self) -> list[int]:
        size = self.code.circulant_size
        rows: list[Bits] = []
        for users in (self._is_user & ~self._in_parity_block).reshape(-1, size):
            position = self._divisors.get(len(rows), len(rows) * size + int(users.argmax()))
            row = self._parity_blocks_for(position) * (users.any() or len(rows) in self._divisors)
            rows.append(np.roll(row.reshape(-1, size), -position, axis=1).ravel())
        return as_integers(np.array(rows))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.waiting = waiting = Fifo(1, self._encoder.k + 4)
        total = Signal(int(self._in_parity_block.sum()))
        free_bits = Signal(int(self._is_free.sum()), reset_less=True)
        complete = Signal()
        handed = Signal()
        self._accumulate(m, waiting, total, free_bits, complete)
        self._send(m, waiting, total, free_bits, complete, handed)
        with m.If(handed):
            m.d.sync += [total.eq(0), complete.eq(0)]
        return m

    def _accumulate(
        self, m: Module, waiting: Fifo, total: Signal, free_bits: Signal, complete: Signal
    ) -> None:
        size, generator = self.code.circulant_size, self._generator()
        columns = np.arange(self.code.n) // size
        divided = {f"divides_{b}": self._is_divided & (columns == b) for b in self._divisors}
        m.submodules.taking = at = Walker(
            user=self._is_user,
            waits=self._is_user & ~self._in_parity_block,
            rotates=self._rotates,
            free=self._is_free,
            **divided,
        )
        offset = Signal(range(size))
        column = Signal(range(self.code.block_columns))
        row = Signal(len(total), init=generator[0])
        following = _table(m, generator[1:] + generator[:1], column, name="generator")
        may_step = ~complete & waiting.i.ready
        bit = self.i.p.data.bit & at.user
        m.d.comb += [
            self.i.ready.eq(may_step & at.user),
            at.step.eq(may_step & (self.i.valid | ~at.user)),
            waiting.i.payload.eq(bit),
            waiting.i.valid.eq(at.step & at.waits),
        ]
        added = Signal.like(total, name="added")
        # The totals rotate, so each block's lowest bit is that of the present position.
        lowest = (int(self._in_parity_block[: block * size].sum()) for block in self._divisors)
        there = Cat(
            getattr(at, name) & total[low] for name, low in zip(divided, lowest, strict=True)
        )
        m.d.comb += added.eq(total ^ Mux(bit ^ there.any(), row, 0))
        with m.If(at.step):
            m.d.sync += [offset.eq(incremented(offset, size)), complete.eq(at.last)]
            with m.If(offset == size - 1):
                m.d.sync += [
                    column.eq(incremented(column, self.code.block_columns)),
                    row.eq(following),
                ]
            with m.If(at.rotates):
                m.d.sync += total.eq(
                    Cat(
                        added[low : low + size].rotate_right(1)
                        for low in range(0, len(total), size)
                    )
                )
            with m.If(at.free):
                m.d.sync += free_bits.eq(Cat(free_bits[1:], bit))

    def _send(
        self,
        m: Module,
        waiting: Fifo,
        total: Signal,
        free_bits: Signal,
        complete: Signal,
        handed: Signal,
    ) -> None:
        code, free = self.code, np.flatnonzero(self._is_free)
        written = is_written(code)
        m.submodules.sending = at = Walker(
            waits=self._is_user & ~self._in_parity_block,
            parity=self._in_parity_block,
            written=written,
            last_written=np.arange(code.n) == np.flatnonzero(written)[-1],
        )
        m.submodules.output = output = SkidBuffer(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        sending = Signal()
        parity = Signal.like(total, name="parity", reset_less=True)
        bit = parity[0]
        if len(free):
            wrong = Signal.like(free_bits, name="wrong", reset_less=True)
            index = Signal(range(len(total)))
            table = as_integers(
                np.column_stack([self._parity_blocks_for(position) for position in free.tolist()])
            )
            bit ^= (wrong & _table(m, table, index, name="corrections")).xor()
            places = np.flatnonzero(self._is_free[self._in_parity_block]).tolist()
            with m.If(at.step & at.parity):
                m.d.sync += index.eq(incremented(index, len(total)))
            with m.If(handed):
                m.d.sync += wrong.eq(free_bits ^ Cat(total[place] for place in places))
        has_bit = sending & (waiting.o.valid | ~at.waits)
        m.d.comb += [
            handed.eq(complete & ~sending),
            at.step.eq(has_bit & output.i.ready),
            waiting.o.ready.eq(at.step & at.waits),
            output.i.valid.eq(has_bit & at.written),
            output.i.p.data.bit.eq(Mux(at.parity, bit, waiting.o.payload)),
            output.i.p.last.eq(at.last_written),
        ]
        with m.If(at.step):
            m.d.sync += sending.eq(~at.last)
            with m.If(at.parity):
                m.d.sync += parity.eq(parity[1:])
        with m.If(handed):
            m.d.sync += [sending.eq(1), parity.eq(total)]
