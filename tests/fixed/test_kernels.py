"""Each vector kernel against its plain version, over random formats, codes, targets and batches."""

import numpy as np
import pytest

from readchan import fixed
from readchan.fixed import Format, kernels
from readchan.fixed.kernels import lanes
from readchan.golden import InputError
from readchan.golden.codes import ParityCheck
from support import configurations as random
from support.configurations import awkward_words, between, pick


def assert_same(ours, plain, parameters):
    for a, b in zip(*((r if isinstance(r, tuple) else (r,)) for r in (ours, plain)), strict=True):
        assert a.dtype == b.dtype
        np.testing.assert_array_equal(a, b, err_msg=repr(parameters))


def test_adc():
    rng = np.random.default_rng(1)
    for _ in range(50):
        fmt, symmetric = Format(between(rng, 2, 20), between(rng, -2, 9)), rng.random() < 0.5
        samples = rng.integers(-4000, 4000, (between(rng, 1, 3), between(rng, 1, 90))) / 8
        arguments = samples, pick(rng, (1.0, fmt.step, rng.random())), fmt
        assert_same(
            *(block.adc(*arguments, symmetric=symmetric) for block in (kernels, fixed)), fmt
        )


@pytest.mark.parametrize("block", [fixed, kernels])
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300])
def test_adc_refuses_what_is_not_finite(block, value):
    with pytest.raises(InputError, match="finite"):
        block.adc([[0.0] * 40 + [value]], 1.0, Format(6, 5))


@pytest.mark.parametrize("extra_bits", [0, 4, 12])
def test_fir(extra_bits):
    rng = np.random.default_rng(extra_bits)
    for _ in range(60):
        p = random.random_fir(rng, extra_bits=extra_bits)
        words = awkward_words(rng, p.adc, between(rng, 1, 8), between(rng, 9, 300))
        assert_same(kernels.fir(p, words), fixed.fir(p, words), p)


def detector_inputs(rng, p):
    sectors, bits = pick(rng, (1, 7, 33, 70)), between(rng, 1, 70)
    priors = rng.permutation(awkward_words(rng, p.prior, sectors, bits))
    return awkward_words(rng, p.sample, sectors, bits + p.memory), pick(rng, (None, priors, priors))


@pytest.mark.parametrize(
    ("memory", "max_star", "extra_bits"),
    [(1, "max", 0), (2, "table", 0), (3, "max", 0), (5, "max", 0), (1, "table", 5), (2, "max", 13)],
)
def test_bcjr(memory, max_star, extra_bits):
    rng = np.random.default_rng([memory, extra_bits])
    for _ in range(25):
        windows = {"window": pick(rng, (0, 1, 5, 16)), "warm_up": between(rng, 0, 20)}
        p = random.random_bcjr(
            rng, memory=memory, max_star=max_star, extra_bits=extra_bits, **windows
        )
        inputs = detector_inputs(rng, p)
        assert_same(kernels.bcjr(p, *inputs), fixed.bcjr(p, *inputs), p)


@pytest.mark.parametrize(("memory", "extra_bits"), [(1, 0), (3, 0), (4, 0), (5, 0), (2, 13)])
def test_sova_and_viterbi(memory, extra_bits):
    rng = np.random.default_rng([memory, extra_bits])
    for _ in range(25):
        p = random.random_sova(rng, memory=memory, extra_bits=extra_bits)
        inputs = detector_inputs(rng, p)
        assert_same(kernels.sova(p, *inputs), fixed.sova(p, *inputs), p)
        assert_same(kernels.viterbi(p, *inputs), fixed.viterbi(p, *inputs), p)


@pytest.mark.parametrize("update", ["hagenauer", "battail"])
@pytest.mark.parametrize("precoder", [0b1, 0b1011])
def test_sova_with_depths_of_several_words(update, precoder):
    rng = np.random.default_rng(precoder)
    for _ in range(8):
        depths = {name: between(rng, 10, 64) for name in ("decision_depth", "reliability_depth")}
        p = random.random_sova(rng, memory=3, precoder=precoder, sova_update=update, **depths)
        # With samples that are all alike, survivors stay apart for long.
        samples = awkward_words(rng, p.sample, 9, 153)
        priors = awkward_words(rng, p.prior, 9, 150) // 8
        assert_same(kernels.sova(p, samples, priors), fixed.sova(p, samples, priors), p)


@pytest.mark.parametrize("sectors", [0, 200])
def test_a_batch_may_be_empty_or_take_several_calls(monkeypatch, sectors):
    monkeypatch.setattr(lanes, "_BYTES_AT_ONCE", 1 << 13)
    rng = np.random.default_rng(4)
    for name, draw in (("bcjr", random.random_bcjr), ("sova", random.random_sova)):
        p = draw(rng, memory=3)
        inputs = [
            awkward_words(rng, f, 200, n)[:sectors] for f, n in ((p.sample, 43), (p.prior, 40))
        ]
        assert_same(*(getattr(block, name)(p, *inputs) for block in (kernels, fixed)), p)


@pytest.mark.parametrize("extra_bits", [0, 5, 13])
def test_decoder(extra_bits):
    rng = np.random.default_rng(extra_bits)
    for _ in range(120):
        code = random.random_code(rng, pick(rng, (None, None, 27, 50, 64, 100, 128, 153)))
        p = random.random_ldpc(rng, extra_bits=extra_bits, code=code)
        llr = awkward_words(rng, p.channel_llr, pick(rng, (1, 7, 90)), code.n)
        # Mostly right signs, so that sectors finish at different times.
        llr[7:] = np.where(rng.random(llr[7:].shape) < 0.01, llr[7:], np.abs(llr[7:] // 2))
        assert_same(kernels.decode_ldpc(p, llr), fixed.decode_ldpc(p, llr), p)


def test_decoder_with_several_shifts_in_a_block():
    rng = np.random.default_rng(5)
    code = ParityCheck(np.array([[0, 0, 1], [0, 0, 3], [0, 1, 0], [0, 2, 5], [0, 2, 6]]), 1, 3, 7)
    p = random.random_ldpc(rng, code=code)
    llr = awkward_words(rng, p.channel_llr, 9, code.n)
    assert_same(kernels.decode_ldpc(p, llr), fixed.decode_ldpc(p, llr), p)


def test_receiver():
    rng = np.random.default_rng(2)
    for _ in range(40):
        p = random.random_receiver(rng, memory=1)
        words = awkward_words(rng, p.adc, 9, p.samples_per_sector)
        assert_same(kernels.receive(p, words), fixed.receive(p, words), p)
