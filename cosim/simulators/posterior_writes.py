"""The posteriors after each layer, from the writes to our decoder's RAM in a waveform."""

from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...files.dumps import Dump, Row, WordShape
from ...files.dumps.vcd import open_waveform
from ...hdl.ldpc.schedule import Slot
from ...numerics.arrays import Integers
from ...numerics.errors import InputError

#: Verilog without this instance is no copy of our decoder.
RAM_NAME = "posteriors"

_WATCHED = (
    *("engine.rst", "engine.first"),
    *(f"engine.{RAM_NAME}.write_{port}" for port in ("enable", "address", "data")),
)


class Write(NamedTuple):
    time: int
    address: str
    data: str


def writes_by_decoding(path: Path, decoder: Any) -> list[list[Write]]:
    """Those of each sector, or of each turbo pass, since the last reset."""
    decodings: list[list[Write]] = []
    edges, bits = len(_edges(decoder)), decoder.lanes * decoder.parameters.posterior.width
    was_first = begins = False
    with open_waveform(path) as waveform:
        for time, (reset, first, enable, address, data) in waveform.sample(
            _WATCHED, clock="engine.clk"
        ):
            if len(data) != bits:
                raise InputError(f"the RAM has words of {len(data)} bits, and ours of {bits}")
            begins, was_first = begins or (first == "1" and not was_first), first == "1"
            if reset == "1":
                decodings.clear()
            elif enable == "1":
                # The last writes of a decoding may come after the next one has begun to read.
                if not decodings or (begins and len(decodings[-1]) % edges == 0):
                    decodings.append([])
                    begins = False
                decodings[-1].append(Write(time, address, data))
    return decodings


def rows_after_layers(writes: list[Write], decoder: Any, loaded: Integers) -> Iterator[Row]:
    """``hdl.ldpc.schedule`` tells which bits a word holds, and in what rotation."""
    p, lanes, size = decoder.parameters, decoder.lanes, decoder.parameters.code.circulant_size
    groups, posterior = size // lanes, loaded.astype(np.float64)
    dump = Dump("", [""] * len(writes), [write.data for write in writes], 2, p.posterior.width)
    rows = dump.rows(WordShape(lanes, p.posterior.width))
    layers = _with_shifts(_edges(decoder))
    began: int | None = None
    for write, row, (slot, shifts) in zip(writes, rows, cycle(layers), strict=False):
        # The lowest bit of an address is the bank.
        word = int(write.address[:-1], 2) if write.address.isdecimal() else slot.word
        column, group = divmod(word, groups)
        if column < p.code.block_columns:
            places = (np.arange(lanes) + shifts.get(word, 0)) % lanes
            posterior[column * size + group + groups * places] = row.words
        began = write.time if began is None else began
        if slot.ends_row:
            yield Row(f"written from time {began} to {write.time}", posterior)
            began = None


def _edges(decoder: Any) -> list[Slot]:
    return [slot for slot in decoder._plan.schedules[0].iteration if slot.is_edge]


def _with_shifts(edges: list[Slot]) -> Iterator[tuple[Slot, dict[int, int]]]:
    """Each slot with the shift of every word of its layer, which may be written in any order."""
    layer: list[Slot] = []
    for slot in edges:
        layer.append(slot)
        if slot.ends_layer:
            shifts = {edge.word: edge.from_channel for edge in layer}
            yield from ((edge, shifts) for edge in layer)
            layer = []
