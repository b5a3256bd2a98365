# amaranth: UnusedElaboratable=no
"""The decoder for a page: erasure flags, and the map between tracks and circulants."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import LdpcParameters
from ...golden.codes.pages import PageCode
from ...numerics.errors import InputError
from ..shared.memory import Ram
from ..shared.pipeline import tree_depth
from ..shared.streams import SkidBuffer, incremented, sector_stream, words
from .decoder import LdpcDecoder


class TileMap(wiring.Component):
    """Turns a band of tiles from rows into wrapped diagonals, or back.

    A beat is ``side`` words. As rows, a band comes row by row, each through all ``tiles``; word s
    of a beat is in column s. As diagonals, it comes tile by tile; word r of diagonal d is in row r
    and column (r + d) mod ``side``. Each column has a RAM of its own, so a row or a diagonal takes
    one cycle.

    One band fills while another empties. ``tag`` is taken with a band's last beat, and is given
    with all of its beats. Its first beat is on offer three cycles after its last came.
    """

    def __init__(self, width: int, side: int, tiles: int, tag: int, *, to_diagonals: bool) -> None:
        self._width, self._side, self._tiles, self._to_diagonals = width, side, tiles, to_diagonals
        port = stream.Signature(data.StructLayout({"words": width * side, "tag": tag}))
        super().__init__({"i": In(port), "o": Out(port)})

    def elaborate(self, platform: Any) -> Module:
        m, side = Module(), self._side
        m.submodules.out = out = SkidBuffer(self.o.payload.shape())
        wiring.connect(m, out.o, wiring.flipped(self.o))
        full = Signal(2)
        tags = Signal(data.ArrayLayout(len(self.i.p.tag), 2), reset_less=True)
        writes = Signal()
        reads = Signal()
        writer = _Place(m, "write", writes, side, self._tiles, diagonals=not self._to_diagonals)
        reader = _Place(m, "read", reads, side, self._tiles, diagonals=self._to_diagonals)
        m.d.comb += [
            self.i.ready.eq(~full.bit_select(writer.half, 1)),
            writes.eq(self.i.valid & self.i.ready),
            reads.eq(full.bit_select(reader.half, 1) & (out.i.ready | ~out.i.valid)),
        ]
        with m.If(writes & writer.last):
            m.d.sync += full.bit_select(writer.half, 1).eq(1)
            for half, held in enumerate(tags):
                m.d.sync += held.eq(Mux(writer.half == half, self.i.p.tag, held))
        diagonal = Signal.like(reader.line, reset_less=True)
        tag = Signal.like(self.i.p.tag, reset_less=True)
        m.d.sync += out.i.valid.eq(reads | (out.i.valid & ~out.i.ready))
        with m.If(reads):
            m.d.sync += [diagonal.eq(reader.line), tag.eq(Mux(reader.half, tags[1], tags[0]))]
            with m.If(reader.last):
                m.d.sync += full.bit_select(reader.half, 1).eq(0)

        taken = self.i.p.words
        if not self._to_diagonals:
            taken = self._rotated(m, taken, writer.line, -1)
        columns = []
        for column in range(side):
            m.submodules[f"column_{column}"] = ram = Ram(
                self._width, 2 * self._tiles << len(diagonal)
            )
            m.d.comb += [
                ram.write_enable.eq(writes),
                ram.write_address.eq(writer.address(column)),
                ram.write_data.eq(taken.word_select(column, self._width)),
                ram.read_enable.eq(reads),
                ram.read_address.eq(reader.address(column)),
            ]
            columns.append(ram.read_data)
        given = self._rotated(m, Cat(columns), diagonal, 1) if self._to_diagonals else Cat(columns)
        m.d.comb += [out.i.p.words.eq(given), out.i.p.tag.eq(tag)]
        return m

    def _rotated(self, m: Module, value: Value, amount: Value, direction: int) -> Value:
        """Word i takes word i + direction·amount."""
        for level in range(len(amount)):
            wire = Signal(len(value), name=f"level_{level}")
            m.d.comb += wire.eq(value)
            value = Mux(amount[level], wire.rotate_right(direction * self._width << level), wire)
        result = Signal(len(value), name="rotated")
        m.d.comb += result.eq(value)
        return result


class _Place:
    """Counts a band's beats: ``line`` is the row or the diagonal."""

    def __init__(
        self, m: Module, name: str, moves: Value, side: int, tiles: int, *, diagonals: bool
    ) -> None:
        self._side, self._diagonals = side, diagonals
        self.half, self.line = Signal(name=f"{name}_half"), Signal(range(side), name=f"{name}_line")
        self._tile = Signal(max(tree_depth(tiles), 1), name=f"{name}_tile")
        self.last = (self.line == side - 1) & (self._tile == tiles - 1)
        counters = [(self._tile, tiles), (self.line, side)]
        (fast, fast_period), (slow, slow_period) = counters[::-1] if diagonals else counters
        with m.If(moves):
            m.d.sync += [
                fast.eq(incremented(fast, fast_period)),
                self.half.eq(self.half ^ self.last),
            ]
            with m.If(fast == fast_period - 1):
                m.d.sync += slow.eq(incremented(slow, slow_period))

    def address(self, column: int) -> Value:
        row = self.line
        if self._diagonals:
            wraps = self._side & self._side - 1 != 0
            row = column - row + (Mux(row > column, self._side, 0) if wraps else 0)
        return Cat(row[: len(self.line)], self.half, self._tile)


class PageDecoder(wiring.Component):
    """The decoder for a page, with erasure flags and the map between tracks and circulants.

    It equals ``fixed.erasures.decode_erasures``, and has the options of ``LdpcDecoder``.

    Ports:
        i: ``data.llr`` and ``data.erased``, the page in raster order, ``beat_words`` in each beat.
            A flagged LLR counts as 0.
        o: ``data.posterior`` in raster order, with ``user`` as from ``LdpcDecoder``.
        iterations, scale, offset: as for ``LdpcDecoder``.

    A 2-D code's beat is one row of a tile. Its address map delays a page by one band of tiles on
    the way in and on the way out, and costs no throughput. Reset drops every page under way.
    """

    def __init__(
        self,
        parameters: LdpcParameters,
        *,
        lanes: int,
        beat_words: int | None = None,
        **options: Any,
    ) -> None:
        p, code = parameters, parameters.code
        assert isinstance(code, PageCode)
        self._code, self._is_mapped = code, code.tile > 1
        if self._is_mapped and beat_words not in (None, code.tile):
            raise InputError(
                f"hardware.beat_words is {beat_words}, but a beat of this page is a row of a "
                f"tile, {code.tile} words; leave it out"
            )
        if options.get("more_codes"):
            raise InputError("a page's decoder has one code; leave hardware.more_codes out")
        self.decoder = LdpcDecoder(p, lanes=lanes, beat_words=code.tile or beat_words, **options)
        self.input_beats = self.decoder.input_beats
        self.beat_words = count = self.decoder.beat_words
        inner = self.decoder.signature.members
        self._settings = {name: port for name, port in inner.items() if port.is_port}
        page = {"llr": words(p.channel_llr, count), "erased": data.ArrayLayout(1, count)}
        super().__init__({"i": In(sector_stream(page)), "o": inner["o"], **self._settings})

    @property
    def cycles_per_sector(self) -> int:
        return self.decoder.cycles_per_sector

    @property
    def latency_cycles(self) -> int:
        """At worst, from a page's first beat in to its first beat out, in an idle core."""
        if not self._is_mapped:
            return self.decoder.latency_cycles
        # The decoder moves a diagonal in as many cycles as it has words for each lane.
        pace = self.decoder.port_cycles // self._code.block_columns
        band = self._code.tile * self._code.tiles_in_a_band
        return self.decoder.latency_cycles + (1 + pace) * band + 4

    def elaborate(self, platform: Any) -> Module:
        m, decoder = Module(), self.decoder
        m.submodules.decoder = decoder
        pairs = zip(self.i.p.data.llr, self.i.p.data.erased, strict=True)
        llrs = Cat(Mux(erased, 0, llr)[: len(llr)] for llr, erased in pairs)
        settings, inner_settings = (
            Cat(getattr(core, name) for name in self._settings) for core in (self, decoder)
        )
        if not self._is_mapped:
            m.d.comb += [decoder.i.p.data.eq(llrs), inner_settings.eq(settings)]
            m.d.comb += _handshake(self.i, decoder.i)
            wiring.connect(m, decoder.o, wiring.flipped(self.o))
            return m

        held = Signal(len(settings), reset_less=True)
        with m.If(self._beats(m, self.i, "taken") == 0):
            m.d.sync += held.eq(settings)
        status = Value.cast(decoder.o.p.user)
        m.submodules.to_diagonals = inward = self._map(llrs, held, to_diagonals=True)
        m.submodules.to_rows = outward = self._map(decoder.o.p.data, status, to_diagonals=False)
        m.d.comb += [
            inward.i.payload.eq(Cat(llrs, held)),
            Cat(decoder.i.p.data, inner_settings).eq(inward.o.payload),
            outward.i.payload.eq(Cat(decoder.o.p.data, status)),
            Cat(self.o.p.data, self.o.p.user).eq(outward.o.payload),
            self.o.p.last.eq(self._beats(m, self.o, "given") == self._code.block_columns - 1),
        ]
        sources, sinks = (
            (self.i, inward.o, decoder.o, outward.o),
            (inward.i, decoder.i, outward.i, self.o),
        )
        for source, sink in zip(sources, sinks, strict=True):
            m.d.comb += _handshake(source, sink)
        return m

    def _map(self, beat: Any, tag: Value, *, to_diagonals: bool) -> TileMap:
        side, tiles = self._code.tile, self._code.tiles_in_a_band
        width = len(Value.cast(beat)) // side
        return TileMap(width, side, tiles, len(tag), to_diagonals=to_diagonals)

    def _beats(self, m: Module, port: Any, name: str) -> Signal:
        """How many beats of a page have passed a port."""
        count = Signal(range(self._code.block_columns), name=name)
        with m.If(port.valid & port.ready):
            m.d.sync += count.eq(incremented(count, self._code.block_columns))
        return count


def _handshake(source: Any, sink: Any) -> list[Any]:
    return [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
