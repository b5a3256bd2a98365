"""The emulator's blocks, word by word. `tests/cosim/test_emulator.py` has the whole."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from readchan import fixed
from readchan.hdl.emulator.channel import IntegerChannel
from readchan.hdl.emulator.seeder import Client, Seeder
from readchan.hdl.emulator.uart import UartReceiver
from readchan.numerics.random import SectorStreams
from support.integer_channel import FarOut, random_channel


def simulate(component, bench):
    simulator = Simulator(component)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def as_number(words):
    return int.from_bytes(np.ascontiguousarray(words, "<u4").tobytes(), "little")


@pytest.mark.parametrize("seed", range(8))
def test_the_channel_equals_the_model_in_every_octave(seed):
    rng = np.random.default_rng(seed)
    p, streams = random_channel(rng), FarOut(0, 0, range(seed, 65, 8))
    bits, channel, given = rng.integers(0, 2, (len(streams), p.bits)), IntegerChannel(p), []
    waiting, due = bits.ravel().tolist(), fixed.read_channel(p, bits, streams)
    states = [list(streams.first_block(stream)) for stream in channel.streams]

    async def bench(ctx):
        for _ in range(8 * len(streams) * (len(channel.steps) + 30)):
            for port, left in zip(channel.seeds, states, strict=True):
                ctx.set(
                    port.loads, loads := bool(left and ctx.get(port.wants) and rng.random() < 0.3)
                )
                ctx.set(port.state, as_number(left.pop(0)) if loads else 0)
            ctx.set(channel.i.valid, bool(waiting and rng.random() < 0.9))
            ctx.set(channel.i.payload, waiting[0] if waiting else 1)
            ctx.set(channel.o.ready, bool(rng.random() < (0.4, 1)[seed % 2]))
            if ctx.get(channel.i.valid & channel.i.ready):
                waiting.pop(0)
            if ctx.get(channel.o.valid & channel.o.ready):
                given.append((ctx.get(channel.o.p.word.as_signed()), ctx.get(channel.o.p.last)))
            if len(given) == due.size:
                return
            await ctx.tick()

    simulate(channel, bench)
    words, lasts = np.reshape(given, (*due.shape, 2)).transpose(2, 0, 1)
    np.testing.assert_array_equal(words, due)
    assert lasts[:, -1].all()
    assert lasts.sum() == len(streams)


def test_each_generator_gets_the_states_of_its_own_sectors():
    clients, first, count = [Client(80), Client(81, 0, 3), Client(82, 2, 3)], 2**32 - 2, 5
    seeder, run, given = Seeder(clients), SectorStreams(2**40 + 9, -3.25, []), [[], [], []]

    async def bench(ctx):
        for port, value in (
            (seeder.key, as_number(run.key)),
            (seeder.first, first),
            (seeder.count, count),
        ):
            ctx.set(port, value)
        for port in seeder.seeds:
            ctx.set(port.wants, 1)
        for _ in range(400):
            await ctx.tick()
            for port, states in zip(seeder.seeds, given, strict=True):
                states += [ctx.get(port.state)] * ctx.get(port.loads)

    simulate(seeder, bench)
    for (stream, offset, step), states in zip(clients, given, strict=True):
        streams = run.of_sectors(range(first + offset, first + count, step))
        assert states == list(map(as_number, streams.first_block(stream)))


@pytest.mark.parametrize("error", [-0.035, 0, 0.035])
def test_the_serial_port_bears_a_rate_that_is_off_and_a_glitch(error):
    receiver, sent, got = UartReceiver(25), [0x00, 0xFF, 0x55, 0xC0, 0x01, 0x80], []
    bits = [bit for byte in sent for bit in (0, *(byte >> at & 1 for at in range(8)), 1)]
    times = np.arange(len(bits) * 25 * (1 + error)) / (25 * (1 + error))
    levels = [1] * 9 + [0] * 3 + [1] * 30 + [bits[int(time)] for time in times] + [1] * 30

    async def bench(ctx):
        for level in levels:
            ctx.set(receiver.pin, level)
            await ctx.tick()
            got.extend([ctx.get(receiver.o.payload)] * ctx.get(receiver.o.valid))

    simulate(receiver, bench)
    assert got == sent
