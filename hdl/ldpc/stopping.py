"""The stopping tests that look at each layer as it is written."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...fixed.parameters import LdpcParameters

#: What the test needs to know of an edge. ``opens`` marks a sector's first block row.
PLACE = data.StructLayout(dict.fromkeys(("bank", "opens", "ends_layer", "ends_row"), 1))


def stops_within(p: LdpcParameters) -> bool:
    return p.stop_after == "layer" and bool(p.early_stop)


class LayerTest(wiring.Component):
    """Counts the block rows in a row whose checks all passed.

    With each edge that ``writes``, ``signs`` are those that the lanes test, and ``changed`` tells
    where a changed sign fails the check. Two cycles after a row's last edge, ``passed`` has the
    verdict for its bank, and ``stopped`` tells that the posteriors are to stay as they are.
    """

    def __init__(self, p: LdpcParameters, lanes: int, most_rows: int) -> None:
        self._p = p
        super().__init__(
            {
                "rows": In(range(most_rows + 1)),
                "writes": In(1),
                "place": In(PLACE),
                "signs": In(lanes),
                "changed": In(lanes),
                "passed": Out(2),
                "stopped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, rows = Module(), self.rows
        parity = Signal.like(self.signs, name="parity")
        changed = Signal()
        written = Signal(PLACE, reset_less=True)
        complete = Signal()
        m.d.sync += [
            written.eq(self.place),
            complete.eq(self.writes & self.place.ends_layer),
            parity.eq(Mux(complete, 0, parity) ^ Mux(self.writes, self.signs, 0)),
            changed.eq(changed & ~complete | self.writes & self.changed.any()),
        ]
        row_failed = Signal()
        streak = Signal(len(rows))
        fails = row_failed | parity.any() | changed
        enough = (streak == rows) & stops_within(self._p)
        m.d.comb += self.stopped.eq(enough & ~self.place.opens)
        with m.If(complete):
            m.d.sync += row_failed.eq(fails & ~written.ends_row)
            with m.If(written.ends_row):
                before = Mux(written.opens, 0, streak)
                grown = Mux(fails, 0, before + (before != rows))
                following = Mux(enough & ~written.opens, rows, grown)
                m.d.sync += [
                    streak.eq(following),
                    self.passed.bit_select(written.bank, 1).eq(following == rows),
                ]
        return m
