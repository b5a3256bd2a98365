from dataclasses import replace

import numpy as np
import pytest

from readchan.cosim import Stimulus, encoder_core
from readchan.cosim.cores import page_core
from readchan.cosim.simulators.library import Library
from readchan.golden import InputError
from readchan.golden.codes import Encoder, girth_six_qc
from readchan.golden.codes.pages import raster_code, tensor_code
from readchan.hdl.encoders import qc
from readchan.study import build_core, load_design, verify
from support.configurations import awkward_words, between, random_ldpc
from support.cores import assert_matches, every_traffic, require

LONG = pytest.mark.long


def small_page(rng, side, tiles, interleave):
    if not side:
        return raster_code(girth_six_qc(block_rows=2, block_columns=4, circulant_size=6), 4)
    shifts = rng.integers(0, side, (2, 2 * side, *tiles))
    return tensor_code(shifts, side, interleave=interleave)


def case(side, tiles, interleave, lanes):
    rng = np.random.default_rng([side, lanes])
    code = small_page(rng, side, tiles, interleave)
    p = random_ldpc(rng, code=code)
    llr = awkward_words(rng, p.channel_llr, 12, code.n)
    llr[7:] = np.abs(llr[7:] // 2)
    retuned = [replace(p, iterations=between(rng, 1, 3), scale=between(rng, 6, 16)) for _ in llr]
    erased = (rng.random(llr.shape) < 0.1).astype(np.uint8)
    return rng, page_core(p, lanes=lanes), Stimulus({"llr": llr, "erased": erased}, retuned)


@pytest.mark.parametrize(
    ("simulator", "side", "tiles", "interleave", "lanes"),
    [
        ("icarus", 4, (2, 3), 1, 4),
        ("icarus", 3, (1, 2), 2, 1),
        ("icarus", 2, (3, 1), 1, 2),
        ("icarus", 0, None, 1, 3),
        pytest.param("verilator", 4, (2, 4), 2, 2, marks=LONG),
        pytest.param("verilator", 6, (1, 3), 1, 3, marks=LONG),
    ],
)
def test_a_random_page_equals_the_model(simulator, side, tiles, interleave, lanes):
    rng, core, stimulus = case(side, tiles, interleave, lanes)
    assert_matches(core, every_traffic(rng, stimulus), simulator)


@pytest.mark.parametrize(
    ("simulator", "side", "tiles", "interleave"),
    [
        ("icarus", 3, (2, 2), 1),
        ("icarus", 0, None, 1),
        pytest.param("verilator", 4, (2, 4), 2, marks=LONG),
    ],
)
def test_a_pages_encoder_equals_the_model(simulator, side, tiles, interleave):
    code = small_page(rng := np.random.default_rng(side), side, tiles, interleave)
    stimulus = Stimulus({"bit": rng.integers(0, 2, (5, Encoder(code).k))})
    assert_matches(encoder_core(code), every_traffic(rng, stimulus), simulator)


@pytest.mark.parametrize("simulator", ["icarus", "amaranth"])
def test_an_encoders_tables_may_be_modules_of_their_own(simulator, monkeypatch):
    monkeypatch.setattr(qc, "_LARGE_TABLE_BITS", 1)
    code = small_page(rng := np.random.default_rng(99), 3, (2, 2), 1)
    core, bits = encoder_core(code), rng.integers(0, 2, (3, Encoder(code).k))
    assert "_table_0" in core.verilog()
    assert_matches(core, every_traffic(rng, Stimulus({"bit": bits}))[-1:], simulator)


@LONG
def test_the_whole_page_is_encoded():
    require("verilator")
    result = verify(load_design("tdmr-2d"), "encoder", simulator="verilated", frames=2)
    assert (result.values_compared >= 2 * 128 * 256, result.mismatches) == (True, 0)


@pytest.mark.parametrize("lanes", [4, pytest.param(2, marks=LONG)])
def test_the_address_map_costs_latency_but_no_throughput(lanes):
    require("verilator")
    _, core, stimulus = case(4, (2, 3), 1, lanes)
    core = page_core(replace(core.parameters, early_stop=False), lanes=lanes)
    library = Library({"core.v": core.verilog()}, core.top(), core.interface)
    first_in, first_out, _ = library.run(core.drive(Stimulus(stimulus.inputs))).cycles.T
    assert set(np.diff(first_out)) == {core.component.cycles_per_sector}
    assert 0 <= core.component.latency_cycles - (first_out[0] - first_in[0]) <= 8


def test_what_a_page_has_no_core_for():
    design = load_design("tdmr-2d")
    for name in ("bcjr", "fir", "channel"):
        with pytest.raises(InputError, match=r"its cores are ldpc, encoder$"):
            build_core(design, name)
    with pytest.raises(InputError, match="a row of a tile"):
        build_core(design.with_overrides({"hardware.beat_words": 8}), "ldpc")


@LONG
@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_the_whole_page(simulator):
    require(simulator)
    result = verify(load_design("tdmr-2d"), "ldpc", simulator=simulator, frames=2)
    assert result.values_compared > 2 * 128 * 256
    assert not result.mismatches, result.details
