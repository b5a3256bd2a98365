"""The fixed turbo loop against docs/arithmetic.md, worked sector by sector in fractions."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from readchan import fixed, hdl
from readchan.fixed import kernels
from readchan.golden import InputError, SectorStreams
from readchan.study import build_system, design_from_dict


def clipped(word, fmt):
    return max(-fmt.max, min(word, fmt.max))


def prior_word(p, llr, posterior):
    """Feedback scale × (posterior − the LLR as the decoder held it), rounded away from zero."""
    held, prior = p.decoder.posterior, p.detector.prior
    start = clipped(int(llr) * 2 ** (held.frac_bits - p.decoder.channel_llr.frac_bits), held)
    value = Fraction(int(posterior) - start) * Fraction(held.step) * Fraction(p.feedback_scale, 16)
    size = math.floor(abs(value) / Fraction(prior.step) + Fraction(1, 2))
    return clipped(size if value > 0 else -size, prior)


def one_sector(p, words, erased):
    samples = fixed.fir(p.fir, [words]) if p.fir else [words]
    detect = fixed.bcjr if hasattr(p.detector, "window") else fixed.sova
    code, priors, iterations, passes = p.decoder.code, None, 0, 0
    written = [bit for bit in range(code.n) if bit not in (*code.punctured, *code.shortened)]
    while True:
        llr = [
            0 if gone else word
            for word, gone in zip(detect(p.detector, samples, priors)[0], erased, strict=True)
        ]
        (posterior,), (taken,), (converged,) = fixed.decode_ldpc(p.decoder, [llr])
        passes, iterations = passes + 1, iterations + taken
        if passes == 1:
            raw = llr
        if passes == p.passes or (converged and p.decoder.early_stop):
            return raw, posterior, iterations, passes, converged
        priors = [[prior_word(p, llr[at], posterior[bit]) for at, bit in enumerate(written)]]


CODE = {"block_rows": 3, "block_columns": 6, "circulant_size": 12}
DESIGNS = {
    "equalized": ({"channel": {"kind": "pmr", "user_density": 0.7}, "code": CODE}, 5.5),
    "sova, coarse priors, unwritten bits, a defect": (
        {
            "channel": {"kind": "pr"},
            "detector": {"kind": "sova"},
            "code": CODE | {"punctured": "0:3", "shortened": "9:12"},
            "fixed": {"prior": "s4/0", "posterior": "s7/3", "channel_llr": "s6/1"},
            "defects": {"length": 5},
        },
        4.5,
    ),
    "no early stop": (
        {"channel": {"kind": "pr"}, "code": CODE, "decoder": {"early_stop": False}},
        4,
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_every_way_into_the_loop_gives_what_the_manual_says(name):
    tables, snr_db = DESIGNS[name]
    design = design_from_dict(tables | {"turbo": {"iterations": 4, "feedback_scale": 0.6875}})
    system, streams = build_system(design, snr_db=snr_db), SectorStreams(0, snr_db, range(16))
    readback = system.read_back(system.write(streams).channel, streams)
    p, words = system.hardware.receiver, system.hardware.digitize(readback.samples)
    erased = (
        np.zeros((16, system.channel_bits), bool) if readback.erased is None else readback.erased
    )
    expected = list(zip(*map(lambda *row: one_sector(p, *row), words, erased), strict=True))
    assert len(set(expected[3])) > 1 or not p.decoder.early_stop
    results = fixed.receive(p, words, erased), kernels.receive(p, words, erased)
    for received in (*results, system.run(0, range(16)).received):
        for ours, theirs in zip(received, expected, strict=True):
            np.testing.assert_array_equal(ours, theirs)


def test_a_rule_that_a_view_lacks_is_refused_by_each():
    design = design_from_dict({"channel": {"kind": "awgn"}, "code": CODE})
    p = replace(build_system(design).hardware.decoder, rule="sum-product")
    for decode in (fixed.decode_ldpc, kernels.decode_ldpc):
        with pytest.raises(InputError, match='rule "sum-product" does not exist'):
            decode(p, np.ones((1, p.code.n), np.int8))
    with pytest.raises(InputError, match='rule "sum-product" does not exist in RTL'):
        hdl.LdpcDecoder(p, lanes=12)
