"""Busy, the interrupt, the soft reset and the counters, as a processor meets them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from amaranth.sim import Simulator

from readchan import cosim
from readchan.cosim import Stimulus
from readchan.golden.codes import ParityCheck
from readchan.hdl.verilog.top import AxiTop
from support.configurations import random_receiver, random_words

DELIVERED, FAILED, OVERRUN, MISFRAMED = 1, 2, 4, 16


class Host:
    """Steps the clock. It keeps the output's packets, and holds what is on offer to the rules."""

    def __init__(self, ctx, top, core):
        self.ctx, self.top, self.packets, self.open, self.offer = ctx, top, [], [], None
        self.addresses = {r.name: r.address for r in core.interface.registers}
        words = random_words(np.random.default_rng(1), core.parameters.adc, (1, 12))
        stimulus = Stimulus({"adc": words[:, : core.parameters.samples_per_sector]})
        self.beats = [int.from_bytes(b.tobytes(), "little") for b in core.drive(stimulus).data[0]]
        self.converges = bool(core.expected(stimulus)["converged"][0, 0])
        self.bits = core.expected(stimulus)["bit"][0].tolist()
        self.set(rst=1, s_axil_wstrb=15, s_axil_bready=1, s_axil_rready=1)
        self.tick()
        self.set(rst=0, m_axis_tready=1)
        self.until("s_axis_tready")

    def set(self, **levels):
        for name, level in levels.items():
            self.ctx.set(getattr(self.top, name), level)

    def __getitem__(self, name):
        return self.ctx.get(getattr(self.top, name))

    def tick(self, cycles=1):
        for _ in range(cycles):
            self.set(**dict.fromkeys(self.top.interface.clocks, 0))
            beat = [self[f"m_axis_t{part}"] for part in ("valid", "data", "user", "last")]
            assert self.offer in (None, beat)
            self.offer = beat if beat[0] and not self["m_axis_tready"] else None
            if beat[0] and not self.offer:
                self.open.append(beat[1:3])
                if beat[3]:
                    self.packets, self.open = [*self.packets, self.open], []
            self.set(**dict.fromkeys(self.top.interface.clocks, 1))

    def until(self, name, level=1):
        for _ in range(2000):
            if self[name] == level:
                return
            self.tick()
        raise AssertionError(f"{name} stayed")

    def write(self, name, value):
        self.set(s_axil_awaddr=self.addresses[name], s_axil_wdata=value)
        self.set(s_axil_awvalid=1, s_axil_wvalid=1)
        self.until("s_axil_bvalid")
        self.set(s_axil_awvalid=0, s_axil_wvalid=0)
        assert not self["s_axil_bresp"]
        self.tick(2)

    def read(self, name):
        self.set(s_axil_araddr=self.addresses[name], s_axil_arvalid=1)
        self.until("s_axil_rvalid")
        self.set(s_axil_arvalid=0)
        value = self["s_axil_rdata"]
        self.tick()
        return value

    def send(self, part=slice(None), *, ends=True):
        beats = self.beats[part]
        for at, beat in enumerate(beats, 1):
            self.set(s_axis_tvalid=1, s_axis_tdata=beat, s_axis_tlast=ends and at == len(beats))
            assert self["s_axis_tready"]
            self.tick()
        self.set(s_axis_tvalid=0)

    def settle(self):
        self.tick(2)
        self.until("busy", 0)
        self.tick(3)

    def bits_of(self, packet):
        count = len(self.top.m_axis_tdata) // 8
        bits = [data >> 8 * at & 1 for data, _ in packet for at in range(count)]
        return bits[: len(self.bits)]


def interrupts_and_counts(host):
    assert (host["busy"], host["irq"], host.read("busy")) == (0, 0, 0)
    host.send()
    assert host["busy"] == host.read("busy") == 1
    host.settle()
    assert len(host.packets) == 1
    usual = DELIVERED | FAILED * (not host.converges)
    assert (host.read("irq_status"), host["irq"]) == (usual, 0)
    host.write("irq_enable", MISFRAMED | OVERRUN)
    assert not host["irq"]
    host.send(slice(2))
    host.settle()
    assert (host.read("irq_status"), host["irq"]) == (DELIVERED | FAILED | MISFRAMED, 1)
    host.write("irq_status", MISFRAMED)
    assert (host.read("irq_status"), host["irq"]) == (DELIVERED | FAILED, 0)
    counters = ("sector_count", "framing_error_count", "overrun_count")
    assert list(map(host.read, counters)) == [2, 1, 0]
    host.set(m_axis_tready=0)
    for _ in range(16):
        host.send()
    assert (host.read("irq_status") & OVERRUN, host["irq"]) == (OVERRUN, 1)
    host.set(m_axis_tready=1)
    host.settle()
    assert host.read("sector_count") + host.read("overrun_count") == 18
    host.write("clear_counters", 1)
    assert not any(map(host.read, (*counters, "pass_count", "queue_peak", "clear_counters")))


def soft_reset(host):
    host.write("feedback_scale", 7)
    host.write("passes", 1)
    host.send()
    host.settle()
    (right,) = host.packets
    # One sector is leaving, one is inside, and the source has stopped within one.
    host.set(m_axis_tready=0)
    host.send()
    host.until("m_axis_tvalid")
    host.send()
    host.send(slice(2), ends=False)
    host.write("soft_reset", 1)
    host.set(m_axis_tready=1)
    host.settle()
    _, cut = host.packets
    assert cut == [*right[: len(cut) - 1], [0, 0]]
    assert [host.read(name) for name in ("feedback_scale", "sector_count", "soft_reset")] == [
        7,
        1,
        0,
    ]
    host.send()
    host.settle()
    assert host.packets[2:] == [right]


def soft_reset_of_a_full_core(host):
    host.write("stall_input", 1)
    host.set(m_axis_tready=0, s_axis_tvalid=1, s_axis_tlast=1)
    host.until("s_axis_tready", 0)
    host.tick(400)
    host.set(s_axis_tvalid=0)
    host.write("soft_reset", 1)
    host.set(m_axis_tready=1)
    host.settle()
    host.tick(300)
    assert (len(host.packets), host.packets[0][-1], host["busy"]) == (1, [0, 0], 0)


@pytest.mark.parametrize(
    ("story", "width"),
    [*product((interrupts_and_counts, soft_reset), (None, 2)), (soft_reset_of_a_full_core, None)],
)
def test_a_processor_sees(story, width):
    code = ParityCheck.from_base_matrix([[0, 1, 0, 1, 0]], 2)
    p = replace(random_receiver(np.random.default_rng(3), memory=1, code=code), fir=None, passes=1)
    wide = {"samples_per_clock": width, "detectors": 1, "loop_sectors": 2} if width else {}
    wide["adc_clock"] = story is soft_reset_of_a_full_core
    core = cosim.channel_core(p, lanes=2, queue_sectors=2, tlast=True, supervision=True, **wide)
    simulator = Simulator(top := AxiTop(core.build()))

    async def bench(ctx):
        story(Host(ctx, top, core))

    simulator.add_testbench(bench)
    simulator.run()
