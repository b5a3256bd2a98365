"""``verify`` must name the place of a fault that is planted at a known one."""

import re
from dataclasses import replace

import numpy as np
import pytest

from readchan import cosim, fixed
from readchan.cosim import Stimulus, Traffic
from readchan.cosim.simulators import checking, failing_run
from readchan.golden.codes import ParityCheck
from support import configurations as random
from support.commands import readchan
from support.cores import require, small_case
from support.decoder_options import any_decoder_arithmetic

SHIFTS = np.array([[0, 1, 2, -1, 3], [-1, -1, -1, -1, -1], [1, -1, 0, 2, 2], [3, 0, -1, 1, 0]])
Z, LAYERS, WEIGHT = 4, 3, 4
DECODER = fixed.LdpcParameters(
    code=ParityCheck.from_base_matrix(SHIFTS, Z),
    channel_llr=fixed.Format(6, 1),
    posterior=fixed.Format(8, 1),
    message=fixed.Format(6, 1),
    iterations=3,
    early_stop=False,
)
LLR = np.random.default_rng(0).integers(-31, 32, (3, 5 * Z))
LONG = pytest.mark.long
ROUGH = Traffic(gaps=0.2, stalls=0.2, reset_at=70)


@pytest.fixture
def checked(tmp_path):
    def check(core, verilog, inputs, traffic=ROUGH, simulator="icarus"):
        require(simulator)
        (tmp_path / "faulty.v").write_text(verilog)
        runs = [(Stimulus(inputs), traffic)]
        result = cosim.check(core, runs, simulator, rtl=[tmp_path / "faulty.v"])
        assert result.mismatches
        return result

    return check


def spoiling(verilog, ram, write, mask):
    """Flips these bits of a RAM's write of this number since reset."""
    instance = rf"(  \w+_ram #\(.*\) {ram} \(\s*\.clk.*\s*\.write_enable\((.*)\),\s*"
    instance += r"\.write_address.*\s*\.write_data\()([^;]*?)(\),\s*\.read_enable)"
    counter = r"  integer writes_seen;\n  always @(posedge clk) writes_seen <= rst ? 0 : "
    planted = rf"{counter}writes_seen + (\2);\n\1(\3) ^ (writes_seen == {write} ? {mask} : 0)\4"
    changed, count = re.subn(instance, planted, verilog)
    assert count == 1
    return changed


def disguised(verilog):
    return verilog.replace("posteriors", "app")


def rescaled(p, iteration, layer):
    scales = np.full((iteration + 2, p.layers), p.scale)
    scales[iteration, layer] = 3
    return replace(p, scales=scales.tolist())


@pytest.mark.parametrize(
    ("lanes", "simulator"),
    [
        (2, "icarus"),
        pytest.param(4, "icarus", marks=LONG),
        pytest.param(2, "verilated", marks=LONG),
    ],
)
def test_a_spoilt_write_is_traced_to_its_check(checked, lanes, simulator):
    core = cosim.ldpc_core(replace(DECODER, layer_order=(2, 0, 1)), lanes=lanes)
    groups, lane = Z // lanes, 1
    # The core runs one more iteration than it reports. Layer 1 is block row 2, and comes last.
    sector, iteration, turn = 1, 1, 2
    write = (((sector * 4 + iteration) * LAYERS + turn) * groups + groups - 1) * WEIGHT + 2
    verilog = spoiling(core.verilog(), "posteriors", write, 16 << 8 * lane)
    result = checked(core, verilog, {"llr": LLR}, simulator=simulator)
    found, check = result.first_difference, groups - 1 + groups * lane
    assert (found.frame, found.iteration, found.layer) == (sector, iteration, 1)
    assert found.operands["check"] == 2 * Z + check
    assert found.bit % Z == (check + SHIFTS[2, found.bit // Z]) % Z
    assert found.got == found.expected ^ 16
    assert found.is_first
    assert result.failing_sector == "sector 1"


def test_a_word_spoilt_on_its_way_out_is_blamed_on_no_layer(checked):
    core = cosim.ldpc_core(DECODER, lanes=Z)
    verilog = spoiling(core.verilog(), "outputs", 3, 1 << 8 * 2)
    found = checked(core, verilog, {"llr": LLR}, Traffic()).first_difference
    assert (found.block, found.iteration, found.layer, found.bit) == ("output", None, None, 14)


@pytest.mark.parametrize("seconds", [600, pytest.param(0, marks=LONG)])
def test_other_rtl_gives_the_iteration_and_claims_no_layer(checked, monkeypatch, seconds):
    monkeypatch.setattr(failing_run, "RERUN_SECONDS", seconds)
    verilog = disguised(cosim.ldpc_core(rescaled(DECODER, 1, 0), lanes=Z).verilog())
    found = checked(cosim.ldpc_core(DECODER, lanes=Z), verilog, {"llr": LLR}).first_difference
    if seconds:
        assert (found.frame, found.iteration, found.layer, found.is_first) == (0, 1, None, True)
    else:
        assert not found.is_first
        assert "no time" in str(found)


@LONG
@pytest.mark.parametrize("dress", [str, disguised])
def test_a_decoder_that_stops_too_soon(checked, dress):
    verilog = dress(cosim.ldpc_core(replace(DECODER, early_stop=True), lanes=Z).verilog())
    result = checked(cosim.ldpc_core(DECODER, lanes=Z), verilog, {"llr": abs(LLR)})
    found = result.first_difference
    assert (found.signal, found.iteration, found.got) == ("iterations", 0, 1)


def test_a_search_that_fails_leaves_the_report(checked, monkeypatch):
    monkeypatch.setattr(checking, "diagnose", lambda *_: [][0])
    core = cosim.ldpc_core(DECODER, lanes=Z)
    verilog = disguised(spoiling(core.verilog(), "outputs", 3, 1))
    result = checked(core, verilog, {"llr": LLR[:1]}, Traffic())
    assert result.first_difference is None
    assert "position 12" in result.details[0]
    assert "search for the first difference failed" in result.details[-1]


def receiver():
    detector = random.random_bcjr(
        np.random.default_rng(3), memory=1, window=4, warm_up=2, llr=fixed.Format(6, 1)
    )
    return fixed.ReceiverParameters(
        fir=None,
        detector=detector,
        decoder=replace(DECODER, iterations=2),
        passes=2,
        feedback_scale=16,
    )


def adc_words(p):
    rng = np.random.default_rng(0)
    return {"adc": random.random_words(rng, p.adc, (2, p.samples_per_sector)) // 4}


@pytest.mark.parametrize("dress", [str, pytest.param(disguised, marks=LONG)])
@pytest.mark.parametrize("turbo_pass", [1, pytest.param(0, marks=LONG)])
def test_the_channel_core_names_the_pass(checked, dress, turbo_pass):
    core = cosim.channel_core(p := receiver(), lanes=Z)
    write = ((turbo_pass * 3 + 1) * LAYERS + 2) * WEIGHT
    verilog = dress(spoiling(core.verilog(), "posteriors", write, 128))
    found = checked(core, verilog, adc_words(p), Traffic()).first_difference
    assert (found.frame, found.turbo_pass) == (0, turbo_pass)
    assert (found.block == "decoder") == (turbo_pass == 0)
    if dress is str:
        assert (found.iteration, found.layer, found.operands["check"]) == (1, 2, 3 * Z)
    else:
        assert (found.iteration, found.is_first) == (1, turbo_pass == 0)


@LONG
def test_a_wide_core_gives_the_pass_and_the_iteration_and_claims_no_layer(checked):
    p, wide = receiver(), {"lanes": Z, "samples_per_clock": 8, "detectors": 2, "decoders": 1}
    faulty = cosim.channel_core(replace(p, decoder=rescaled(p.decoder, 1, 0)), **wide).verilog()
    found = checked(cosim.channel_core(p, **wide), faulty, adc_words(p), Traffic()).first_difference
    assert (found.frame, found.turbo_pass, found.iteration, found.layer) == (0, 0, 1, None)


@LONG
def test_a_core_of_two_codes_gives_the_iteration_of_the_one_that_is_chosen(tmp_path):
    require("icarus")
    other = ParityCheck.from_base_matrix(SHIFTS[[0, 2], :4], Z)
    core, faulty = (
        cosim.ldpc_core(replace(DECODER, scales=scales), lanes=Z, more_codes=[other])
        for scales in ([[12]], [[12], [3], [12]])
    )
    (tmp_path / "faulty.v").write_text(faulty.verilog())
    runs = [(Stimulus({"llr": LLR}, [core.with_code(core.parameters, 1)] * 3), Traffic())]
    found = cosim.check(core, runs, "icarus", rtl=[tmp_path / "faulty.v"]).first_difference
    assert (found.frame, found.iteration, found.layer) == (0, 1, None)


@pytest.mark.parametrize("name", ["bcjr", pytest.param("channel", marks=LONG)])
def test_a_detector_gives_window_and_bit(checked, name):
    p = receiver()
    samples, other = adc_words(p)["adc"], replace(p.detector, warm_up=0)
    ours, theirs = fixed.bcjr(p.detector, samples), fixed.bcjr(other, samples)
    frame, bit = np.argwhere(ours != theirs)[0]
    if name == "bcjr":
        core, faulty = (cosim.bcjr_core(d, bits=5 * Z) for d in (p.detector, other))
        inputs = {"sample": samples, "prior": 0 * samples}
    else:
        core, faulty = (cosim.channel_core(r, lanes=Z) for r in (p, replace(p, detector=other)))
        inputs = {"adc": samples}
    found = checked(core, faulty.verilog(), inputs).first_difference
    assert (found.frame, found.window, found.bit) == (frame, bit // 4, bit)
    assert (found.expected, found.got) == (ours[frame, bit], theirs[frame, bit])
    assert found.operands["sample"] == samples[frame, bit]
    assert found.block == (None if name == "bcjr" else "detector")


def test_the_command_reports_it_in_text_and_json(small):
    require("icarus")
    scales = "fixed.scales=[[0.75], [0.75, 0.25, 0.75], [0.75]]"
    readchan("generate", small, "--core", "ldpc", "--out", ".", "--set", scales)
    words = ("--core", "ldpc", "--sim", "icarus", "--snr", 0, "--frames", 1, "--json")
    done = readchan("verify", small, *words, "--rtl", "readchan_ldpc.v", status=1)
    found = done.json["checks"][0]["first_difference"]
    assert (found["iteration"], found["layer"]) == (1, 1)
    assert f"sector 0, iteration 1, layer 1, bit {found['bit']}" in done.err
    assert f"least other magnitude {found['operands']['least']}" in done.err


def posterior_trace(p, llr):
    records = []
    fixed.decode_ldpc(p, llr[:, p.code.written], trace=records.append)
    return [record for record in records if record.signal == "posterior"]


@LONG
@pytest.mark.parametrize("seed", range(24))
def test_any_decoder_with_another_scale_in_one_layer(checked, seed):
    rng = np.random.default_rng(seed)
    plain, runs = small_case("ldpc", seed)
    p = any_decoder_arithmetic(rng, replace(plain.parameters, iterations=3))
    p = replace(p, scales=None, check_tables=None)
    other = rescaled(p, random.between(rng, 0, 1), random.between(rng, 0, p.layers - 1))
    core, faulty = (cosim.ldpc_core(q, **plain.options) for q in (p, other))
    stimulus, traffic = Stimulus(runs[0][0].inputs), runs[2][1]
    ours, theirs = core.expected(stimulus), faulty.expected(stimulus)
    failing = np.flatnonzero(sum((ours[name] != theirs[name]).any(axis=1) for name in ours))
    if not len(failing):
        pytest.skip("this fault changes no output")
    llr = stimulus.inputs["llr"][failing[:1]]
    steps = zip(posterior_trace(p, llr), posterior_trace(other, llr), strict=False)
    right, wrong = next((a, b) for a, b in steps if (a.words != b.words).any())
    found = checked(core, faulty.verilog(), stimulus.inputs, traffic).first_difference
    assert found.frame == failing[0]
    assert {"iteration": found.iteration, "layer": found.layer} == right.position
    assert found.expected == right.words[0, found.bit] != wrong.words[0, found.bit] == found.got
