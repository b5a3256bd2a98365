"""The bus between the link and the emulators. It carries one access at a time."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..shared.memory import Ram
from ..shared.ports import ADDRESS_BITS
from ..shared.widths import one_of


def bus_of(address_bits: int) -> wiring.Signature:
    """As the manager sees it. ``starts`` and ``ends`` are pulses. The rest holds meanwhile."""
    request = {"starts": Out(1), "writes": Out(1), "address": Out(address_bits), "value": Out(32)}
    return wiring.Signature(request | {"ends": In(1), "answer": In(32), "refused": In(1)})


def branch(m: Module, trunk: Any, branches: Sequence[Any], bits: int, name: str) -> None:
    """The address's part above so many bits chooses a branch. One that is None refuses."""
    there = [(at, each) for at, each in enumerate(branches) if each is not None]
    request = Signal(1 + bits + 32, reset_less=True, name=f"{name}_request")
    m.d.sync += request.eq(Cat(trunk.writes, trunk.address[:bits], trunk.value))
    is_chosen = [trunk.address[bits:] == at for at, _ in there]
    for (_, each), chosen in zip(there, is_chosen, strict=True):
        m.d.sync += each.starts.eq(trunk.starts & chosen)
        m.d.comb += Cat(each.writes, each.address, each.value).eq(request)
    ends, is_astray = Cat(each.ends for _, each in there), trunk.starts & ~Cat(is_chosen).any()
    m.d.sync += [
        trunk.ends.eq(ends.any() | is_astray),
        trunk.answer.eq(one_of(ends, [each.answer for _, each in there])),
        trunk.refused.eq(one_of(ends, [each.refused for _, each in there]) | is_astray),
    ]


def to_registers(m: Module, bus: Any, axi: Any) -> None:
    is_beyond = bus.address[ADDRESS_BITS - 2 :].any()
    m.d.comb += [
        *(address.eq(bus.address.shift_left(2)) for address in (axi.awaddr, axi.araddr)),
        *(axi.wdata.eq(bus.value), axi.wstrb.eq(-1), axi.wvalid.eq(axi.awvalid)),
        *(axi.bready.eq(1), axi.rready.eq(1), bus.answer.eq(axi.rdata)),
        bus.ends.eq(axi.bvalid | axi.rvalid | bus.starts & is_beyond),
        bus.refused.eq(is_beyond | axi.bvalid & axi.bresp.any() | axi.rvalid & axi.rresp.any()),
    ]
    m.d.sync += [
        axi.awvalid.eq(bus.starts & ~is_beyond & bus.writes | axi.awvalid & ~axi.awready),
        axi.arvalid.eq(bus.starts & ~is_beyond & ~bus.writes | axi.arvalid & ~axi.arready),
    ]


def to_ram(m: Module, bus: Any, ram: Ram, address: Value, name: str) -> Signal:
    """Reading only. Returns the RAM's word, from which the caller makes the answer."""
    word = Signal(ram.width, reset_less=True, name=f"{name}_word")
    started = Signal(name=f"{name}_started")
    m.d.comb += [ram.read_address.eq(address), bus.refused.eq(bus.writes)]
    m.d.sync += [word.eq(ram.read_data), started.eq(bus.starts), bus.ends.eq(started)]
    return word
