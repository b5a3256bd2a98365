"""The cycle counts that data sheets state, and the input queue, against simulation."""

from dataclasses import replace

import numpy as np
import pytest

from readchan.cosim import Stimulus, Traffic
from readchan.cosim.scoreboard import compare
from readchan.cosim.simulators.library import Library
from readchan.cosim.stimulus import unpack
from readchan.study import build_core, build_system, load_design
from readchan.study.rtl.stimuli import sector_stimulus
from support.cores import require

SECTORS = 24


def prepared(design, name, snr_db):
    require("verilator")
    core = build_core(design, name)
    stimulus = sector_stimulus(
        build_system(design, snr_db=snr_db), name, 0, range(SECTORS), [1] * SECTORS
    )
    return core, stimulus, Library({"core.v": core.verilog()}, core.top(), core.interface)


@pytest.mark.parametrize("name", ["bcjr", "sova"])
def test_detectors_take_a_sample_in_every_cycle(small, name):
    core, stimulus, library = prepared(load_design(small), name, 5)
    first_in, first_out, _ = library.run(core.drive(stimulus)).cycles.T
    assert set(np.diff(first_in)) == {49} == {core.component.cycles_per_sector}
    assert set(first_out - first_in) == {core.component.latency_cycles}


def test_the_decoder_loads_and_unloads_while_it_decodes(small):
    core, stimulus, library = prepared(load_design(small), "ldpc", 2)
    first_in, first_out, _ = library.run(core.drive(stimulus)).cycles.T
    iterations = core.expected(stimulus)["iterations"][:, 0]
    assert len(set(iterations)) > 2
    assert np.diff(first_out).tolist() == [
        core.component.decoding_cycles(i) for i in iterations[1:]
    ]
    assert first_out[0] - first_in[0] <= core.component.latency_cycles


def test_the_channel_keeps_its_stated_worst_case_and_counts(small):
    core, stimulus, library = prepared(load_design(small), "channel", -3)
    capture, expected = library.run(core.drive(stimulus)), core.expected(stimulus)
    first_in, first_out, _ = capture.cycles.T
    assert 0.8 < np.diff(first_out).max() / core.component.cycles_per_sector <= 1
    assert first_out[0] - first_in[0] <= core.component.latency_cycles
    counted = [
        capture.registers[f"{name}_count"]
        for name in ("sector", "failure", "pass", "iteration", "overrun")
    ]
    sums = [(~expected["converged"]).sum(), expected["passes"].sum(), expected["iterations"].sum()]
    assert counted == [SECTORS, *sums, 0]


def test_an_overrun_drops_whole_sectors_and_marks_the_next(small):
    core, stimulus, library = prepared(load_design(small), "channel", 9)
    # Without the write that lets the input stall, the core is as after reset.
    capture = library.run(replace(core.drive(stimulus, Traffic(gaps=0.3)), writes=[]))
    output, beats = core.interface.outputs[0], capture.streams[0]
    sent = core.expected(stimulus)["bit"].tolist()
    kept = [
        sent.index(row)
        for row in unpack(output.data[0], beats.data).reshape(-1, len(sent[0])).tolist()
    ]
    assert kept == sorted(set(kept))
    assert 0 < capture.registers["overrun_count"] == SECTORS - len(kept)
    marks = unpack(output.user[-1], beats.user)[beats.last, 0]
    assert marks.tolist() == (np.diff(kept, prepend=-1) > 1).tolist()


def test_a_sector_that_needs_more_passes_holds_up_no_first_pass(small):
    wide = ["hardware.samples_per_clock=2", "hardware.detectors=2", "turbo.iterations=8"]
    design = load_design(small, wide)
    core, easy, library = prepared(design, "channel", 12)
    hard = sector_stimulus(
        build_system(design, snr_db=-6), "channel", 0, range(SECTORS), [1] * SECTORS
    )
    words = np.vstack([hard.inputs["adc"][:1], easy.inputs["adc"][:5]])
    mixed, timing = replace(easy, inputs={"adc": words}, labels=()), core.component
    assert core.expected(mixed)["passes"].ravel().tolist() == [8, 1, 1, 1, 1, 1]
    first_in, first_out, _ = library.run(core.drive(mixed)).cycles.T
    # The five have waited with their work done, and so leave as fast as two can be unpacked.
    assert first_out[5] - first_out[0] < 3 * (48 + 4) < timing.sector_cycles(1, 1)
    first_in, first_out, _ = library.run(core.drive(hard)).cycles.T
    assert np.diff(first_out[::8]).mean() / 8 <= timing.cycles_per_sector
    first_in, first_out, _ = library.run(core.drive(hard.part(slice(1)))).cycles.T
    assert 0.7 < (first_out[0] - first_in[0]) / timing.latency_cycles <= 1


@pytest.mark.long
def test_an_iteration_of_pmr_512_takes_at_most_180_cycles():
    core, stimulus, library = prepared(load_design("pmr-512"), "ldpc", 6)

    def sector_cycles(iterations):
        limited = Stimulus(stimulus.inputs, [replace(core.parameters, iterations=iterations)])
        return np.diff(library.run(core.drive(limited)).cycles[:, 1]).max()

    assert sector_cycles(10) - sector_cycles(9) == core.component.cycles_per_iteration <= 180


@pytest.mark.long
def test_the_pmr_512_receiver_keeps_up_with_an_adc_at_two_fifths_of_its_clock():
    require("verilator")
    design, sectors = load_design("pmr-512").with_overrides({"hardware.lanes": 32}), 2000
    core, system = build_core(design, "channel"), build_system(design, snr_db=8.28)
    stimulus = sector_stimulus(system, "channel", 0, range(sectors), [1] * sectors)
    library = Library({"core.v": core.verilog()}, core.top(), core.interface)
    capture = library.run(replace(core.drive(stimulus, Traffic(gaps=0.6)), writes=[]))
    first_in = capture.cycles[:, 0]
    assert system.samples_per_sector / np.diff(first_in).mean() == pytest.approx(0.4, abs=1e-3)
    assert capture.registers["failure_count"] > 0
    assert (capture.registers["sector_count"], capture.registers["overrun_count"]) == (sectors, 0)


WIDER = {"samples_per_clock": 8, "detectors": 10, "decoders": 4, "beat_words": 16}


@pytest.mark.long
@pytest.mark.parametrize(
    ("keys", "sectors", "least"), [({}, 10_000, 2.2), (WIDER | {"loop_sectors": 40}, 2000, 7)]
)
def test_the_fast_receiver_sustains_its_rate_and_an_adc_at_nine_tenths(keys, sectors, least):
    require("verilator")
    design = load_design("pmr-512-fast", [f"hardware.{key}={n}" for key, n in keys.items()])
    core, system = build_core(design, "channel"), build_system(design, snr_db=8.3)
    stimulus = sector_stimulus(system, "channel", 0, range(sectors), [1] * sectors)
    library = Library({"core.v": core.verilog()}, core.top(), core.interface)
    capture = library.run(core.drive(stimulus))
    assert not compare(core.interface, core.expected(stimulus), capture).mismatches
    # The first twentieth fills the core.
    rate = system.samples_per_sector / np.diff(capture.cycles[sectors // 20 :, 2]).mean()
    assert rate > least
    if not keys:
        adc = Traffic(gaps=1 - 0.9 * rate / design.hardware.samples_per_clock)
        counts = library.run(replace(core.drive(stimulus, adc), writes=[])).registers
        assert (counts["sector_count"], counts["overrun_count"]) == (sectors, 0)
        assert counts["failure_count"] > 0
