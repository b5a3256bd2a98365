"""The states with which a sector's generators start."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..shared.arithmetic import choose, split
from ..shared.streams import incremented
from .layout import RANGE_BITS

#: As a generator sees it.
SEED = wiring.Signature({"wants": Out(1), "loads": In(1), "state": In(128)})

_ROTATIONS = ((10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20))
_ROUNDS, _ROUNDS_FOR_A_KEY, _KEY_PARITY = 20, 4, 0x1BD11BDA
#: For one state, once it is that generator's turn.
SEEDING_CYCLES = _ROUNDS + _ROUNDS // _ROUNDS_FOR_A_KEY + 6


class Client(NamedTuple):
    """A generator of this stream, for a range's sectors from ``first`` on in steps of ``step``."""

    stream: int
    first: int = 0
    step: int = 1


class Seeder(wiring.Component):
    """Gives each generator in turn the state for its next sector, by Threefry-4x32-20.

    It equals ``SectorStreams.first_block``, and does one round in each cycle. The sectors are the
    ``count`` from ``first`` on. Reset starts them again.
    """

    def __init__(self, clients: Sequence[Client]) -> None:
        self._clients = clients
        settings = {"key": In(128), "first": In(64), "count": In(RANGE_BITS)}
        super().__init__({"seeds": In(SEED).array(len(clients)), **settings})

    def elaborate(self, platform: Any) -> Module:
        m, clients = Module(), self._clients
        turn = Signal(range(len(clients)))
        offsets = [
            Signal(RANGE_BITS + 1, init=client.first, name=f"offset_{at}")
            for at, client in enumerate(clients)
        ]
        offset = Signal(RANGE_BITS + 1, reset_less=True)
        is_wanted = Signal(reset_less=True)
        m.d.sync += [
            offset.eq(choose(offsets, turn)),
            is_wanted.eq(choose([seed.wants for seed in self.seeds], turn)),
        ]
        state = Signal(128, reset_less=True)
        schedule = Signal(160, reset_less=True)
        rounds = Signal(range(_ROUNDS + 1), reset_less=True)
        x, key = split(state, 4), split(self.key, 4)
        for seed in self.seeds:
            m.d.comb += seed.state.eq(state)
            m.d.sync += seed.loads.eq(0)
        with m.FSM(name="seeding"):
            with m.State("choosing"):
                m.next = "starting"
            with m.State("starting"):
                stream = choose([Const(client.stream, 32) for client in clients], turn)
                m.d.sync += [
                    state.eq(Cat((self.first + offset)[:64], Const(0, 32), stream)),
                    schedule.eq(Cat(self.key, key[0] ^ key[1] ^ key[2] ^ key[3] ^ _KEY_PARITY)),
                    rounds.eq(0),
                ]
                m.next = "passing"
                with m.If(is_wanted & (offset < self.count)):
                    m.next = "keying"
            with m.State("keying"):
                added = [*split(schedule, 5)[:3], schedule[96:128] + rounds[2:]]
                m.d.sync += [word.eq(word + more) for word, more in zip(x, added, strict=True)]
                m.d.sync += schedule.eq(schedule.rotate_right(32))
                m.next = "mixing"
                with m.If(rounds == _ROUNDS):
                    m.next = "loading"
            with m.State("mixing"):
                sums = (x[0] + x[1])[:32], (x[2] + x[3])[:32]
                first, second = (
                    choose([x[2 * at + 1].rotate_left(by[at]) for by in _ROTATIONS], rounds[:3])
                    for at in range(2)
                )
                m.d.sync += state.eq(Cat(sums[0], second ^ sums[1], sums[1], first ^ sums[0]))
                m.d.sync += rounds.eq(rounds + 1)
                with m.If(rounds[:2].all()):
                    m.next = "keying"
            with m.State("loading"):
                for at, (seed, client) in enumerate(zip(self.seeds, clients, strict=True)):
                    with m.If(turn == at):
                        m.d.sync += [seed.loads.eq(1), offsets[at].eq(offsets[at] + client.step)]
                m.next = "passing"
            with m.State("passing"):
                m.d.sync += turn.eq(incremented(turn, len(clients)))
                m.next = "choosing"
        return m
