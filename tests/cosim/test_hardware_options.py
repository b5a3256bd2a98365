"""No option of ``[hardware]`` changes a value."""

from dataclasses import replace

import numpy as np
import pytest

from readchan import cosim
from readchan.cosim import Stimulus
from readchan.fixed import quantize
from readchan.golden.codes import Encoder, ParityCheck
from readchan.study import build_core, load_design, verify
from support.cores import assert_matches, every_traffic, require
from support.options import OPTIONS, option_case

LONG = pytest.mark.long

#: The (8176, 7154) code of CCSDS 131.0-B, known as C2: two shifts in each block of 511.
C2 = [
    [
        *((0, 176), (12, 239), (0, 352), (24, 431), (0, 392), (151, 409), (0, 351), (9, 359)),
        *((0, 307), (53, 329), (0, 207), (18, 281), (0, 399), (202, 457), (0, 247), (36, 261)),
    ],
    [
        *((99, 471), (130, 473), (198, 435), (260, 478), (215, 420), (282, 481), (48, 396)),
        *((193, 445), (273, 430), (302, 451), (96, 379), (191, 386), (244, 467), (364, 470)),
        *((51, 382), (192, 414)),
    ],
]


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize(
    ("simulator", "seed"),
    [("icarus", 0)]
    + [pytest.param(("icarus", "verilator")[seed % 2], seed, marks=LONG) for seed in range(1, 6)],
)
def test_a_random_core_with_an_option_equals_the_model(name, simulator, seed):
    core, runs = option_case(name, seed)
    assert_matches(core, runs if seed or name == "crossing" else runs[-1:], simulator)


@pytest.mark.parametrize("name", ["codes", "crossing", "width 2", "lean and narrow"])
def test_no_word_is_read_while_it_is_written(name):
    core, runs = option_case(name, 0)
    stimulus, traffic = runs[1]
    assert_matches(core, [(stimulus.part(slice(4)), traffic)], "amaranth")


@pytest.mark.parametrize("core", ["ldpc", "encoder"])
@pytest.mark.parametrize(
    "simulator", [pytest.param(n, marks=LONG) for n in ("icarus", "verilator")]
)
def test_one_core_has_the_four_rates_of_wifi(core, simulator):
    require(simulator)
    design = load_design("wifi-648-rates")
    check = verify(design, core, simulator=simulator, frames=16, snr_db=[2, 4], corner_cases=True)
    assert (check.frames, check.mismatches) == (42, 0), check.details


def test_the_rates_of_wifi_are_those_of_the_standard():
    codes = build_core(load_design("wifi-648-rates"), "ldpc").codes
    assert [(code.n, Encoder(code).k, code.edges) for code in codes] == [
        (648, k, 88 * 27) for k in (540, 324, 432, 486)
    ]


@LONG
def test_ccsds_c2_decodes_in_73_lanes_and_encodes():
    table = [(r, c, s) for r, row in enumerate(C2) for c, pair in enumerate(row) for s in pair]
    code, rng = ParityCheck(np.array(table), 2, 16, 511), np.random.default_rng(0)
    assert Encoder(code).rank == 1020
    user = rng.integers(0, 2, (12, Encoder(code).k))
    sigma = np.linspace(0.42, 0.54, len(user))[:, None]
    noisy = 1.0 - 2 * Encoder(code).encode(user) + sigma * rng.normal(size=(len(user), code.n))
    p = replace(build_core(load_design("wifi-648"), "ldpc").parameters, code=code)
    stimulus = Stimulus({"llr": quantize(2 * noisy / sigma**2, p.channel_llr)})
    core = cosim.ldpc_core(p, lanes=73)
    assert set(core.expected(stimulus)["converged"].ravel()) == {False, True}
    assert core.component.cycles_per_iteration < 1.5 * code.edges / 73
    assert_matches(core, every_traffic(rng, stimulus), "verilated")
    assert_matches(
        cosim.encoder_core(code), every_traffic(rng, Stimulus({"bit": user})), "verilated"
    )
