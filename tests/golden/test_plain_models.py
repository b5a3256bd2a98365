"""The plain golden models: against other libraries, and their kernels against them."""

from dataclasses import replace

import komm
import numpy as np
import pytest
from ldpc import BpDecoder

from readchan.golden import LdpcParameters, SectorStreams, channels, decoders, detectors
from readchan.golden.channels.readback import readback
from readchan.golden.codes import Encoder, ParityCheck, girth_six_qc
from readchan.golden.decoders import erasures
from readchan.golden.decoders.check_rules import RULES
from readchan.golden.decoders.ldpc import decode_ldpc
from readchan.golden.detectors.bcjr import bcjr
from readchan.golden.detectors.branch_metrics import euclidean_costs
from readchan.golden.detectors.pdnp import predicted_costs
from readchan.golden.detectors.sova import sova
from readchan.golden.detectors.viterbi import viterbi
from readchan.golden.kernels.branch_metrics import predicted_metrics
from readchan.golden.kernels.ldpc import ResumableDecoder
from readchan.golden.parameters import NoisePredictor
from readchan.golden.trellises import ParityConstraint, Trellis, partial_response_trellis
from support.configurations import random_code

CODE = girth_six_qc(block_rows=3, block_columns=8, circulant_size=13)
BITS = 36
TRELLISES = {
    "plain": partial_response_trellis(2),
    "precoded": partial_response_trellis(3, 0b1101),
    "barred": ParityConstraint(length=3).trellis(2, BITS),
}


def test_the_functions_keep_their_names_beside_the_modules():
    assert all(map(callable, (detectors.bcjr, detectors.sova, detectors.viterbi)))


@pytest.mark.parametrize("polynomials", [[0o7, 0o5], [0o15, 0o17], [0o23, 0o35, 0o27]])
def test_the_bcjr_equals_komms(polynomials):
    code, rng = komm.ConvolutionalCode([polynomials]), np.random.default_rng(0)
    terminated = komm.TerminatedConvolutionalCode(code, num_blocks=50, mode="zero-termination")
    llr = rng.normal(0.5, 2.5, (3, terminated.length))
    expected = komm.BCJRDecoder(terminated, output_type="soft").decode(llr)

    # A shift register of our own making, with the code's taps.
    register = partial_response_trellis(memory := code.memory_order)
    outputs = np.bitwise_count(np.arange(register.branches)[:, None] & polynomials) & 1
    trellis = Trellis(register.source, register.destination, register.symbol, outputs)
    costs = llr.reshape(3, -1, len(polynomials)) @ outputs.T
    np.testing.assert_allclose(bcjr(trellis, costs, end=0, tail=memory), expected, atol=1e-8)


@pytest.mark.parametrize("iterations", [1, 2, 5])
@pytest.mark.parametrize(
    ("rule", "method", "scale"),
    [
        ("sum-product", "product_sum", 1.0),
        ("min-sum", "minimum_sum", 1.0),
        ("normalized-min-sum", "minimum_sum", 0.75),
    ],
)
def test_flooding_equals_the_ldpc_packages(rule, method, scale, iterations):
    """That one decodes a syndrome, so its LLRs are ours with the received signs taken out."""
    llr = np.random.default_rng(1).normal(1.2, 1.55, (12, CODE.n))
    keys = {"schedule": "flooding", "rule": rule, "iterations": iterations}
    ours = decode_ldpc(LdpcParameters(code=CODE, **keys), llr)
    for sector, row in enumerate(llr):
        theirs = BpDecoder(
            CODE.to_dense(),
            error_channel=(1 / (1 + np.exp(np.abs(row)))).tolist(),
            max_iter=iterations,
            bp_method=method,
            ms_scaling_factor=scale,
            schedule="parallel",
            input_vector_type="syndrome",
        )
        theirs.decode(CODE.syndrome([row < 0])[0])
        expected = np.sign(row) * theirs.log_prob_ratios
        np.testing.assert_allclose(ours.posterior[sector], expected, atol=1e-8)
        assert (ours.iterations[sector], ours.converged[sector]) == (theirs.iter, theirs.converge)


def inputs(trellis, seed):
    rng, memory = np.random.default_rng(seed), trellis.states.bit_length() - 1
    levels = trellis.levels(rng.normal(size=memory + 1))
    samples = rng.normal(size=(9, BITS + memory))
    samples = np.ma.masked_array(samples, rng.random(samples.shape) < 0.05 * (seed % 2))
    metrics = detectors.euclidean_metrics(samples, levels, 0.4)
    ends = {"end": 0, "tail": memory}
    return euclidean_costs(samples, levels, 0.4), metrics, rng.normal(0, 2, (9, BITS)), ends


@pytest.mark.parametrize("name", TRELLISES)
@pytest.mark.parametrize("max_star", ["exact", "max", "table"])
@pytest.mark.parametrize(("window", "warm_up"), [(0, 0), (1, 0), (7, 5)])
def test_the_bcjrs_kernel_equals_it(name, max_star, window, warm_up):
    costs, metrics, priors, keys = inputs(trellis := TRELLISES[name], window)
    keys |= {"max_star": max_star, "window": window, "warm_up": warm_up}
    plain = np.clip(bcjr(trellis, costs, priors, **keys), -1e5, 1e5)
    fast = np.clip(detectors.trellis_bcjr(trellis, metrics, priors, **keys), -1e5, 1e5)
    np.testing.assert_allclose(fast, plain, atol=1e-9)


@pytest.mark.parametrize("name", TRELLISES)
@pytest.mark.parametrize(("decision", "reliability"), [(0, 0), (3, 4), (12, 7)])
def test_the_kernels_of_viterbi_and_sova_equal_them(name, decision, reliability):
    costs, metrics, priors, keys = inputs(trellis := TRELLISES[name], decision)
    keys["decision_depth"] = decision
    np.testing.assert_array_equal(
        detectors.trellis_viterbi(trellis, metrics, priors, **keys),
        viterbi(trellis, costs, priors, **keys),
    )
    keys["reliability_depth"] = reliability
    fast = detectors.trellis_sova(trellis, metrics, priors, **keys)
    np.testing.assert_allclose(fast, sova(trellis, costs, priors, **keys), atol=1e-9)


@pytest.mark.parametrize("erased", [0, 0.1])
@pytest.mark.parametrize("search", [(bcjr, detectors.trellis_bcjr), (sova, detectors.trellis_sova)])
def test_predicted_metrics_equal_the_plain_costs_under_any_search(search, erased):
    rng, trellis = np.random.default_rng(2), partial_response_trellis(3)
    predictor = NoisePredictor(
        target=np.array([1.0, 0.5]),
        look_ahead=1,
        weights=np.column_stack([np.ones(16), rng.normal(0, 0.3, (16, 2))]),
        levels=rng.normal(size=16),
        variances=rng.uniform(0.1, 0.5, 16),
    )
    samples = np.ma.masked_array(rng.normal(size=(9, 41)), rng.random((9, 41)) < erased)
    priors, (plain, fast) = rng.normal(size=(9, 40)), search
    np.testing.assert_allclose(
        fast(trellis, predicted_metrics(predictor, samples), priors, end=0, tail=3),
        plain(trellis, predicted_costs(predictor, samples), priors, end=0, tail=3),
        atol=1e-8,
    )


def irregular(rng):
    dense = rng.random((20, 40)) < 0.12
    return replace(ParityCheck.from_dense(dense), punctured=np.array([3]), shortened=np.array([7]))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("early_stop", [True, False])
def test_the_decoders_kernel_equals_it(rule, schedule, early_stop):
    rng = np.random.default_rng(3)
    for code in (CODE, irregular(rng)):
        keys = {"rule": rule, "schedule": schedule, "early_stop": early_stop, "iterations": 4}
        parameters = LdpcParameters(code=code, **keys)
        llr = rng.normal(2, 2, (11, code.written_bits))
        plain, fast = decode_ldpc(parameters, llr), decoders.decode_ldpc(parameters, llr)
        np.testing.assert_allclose(fast.posterior, plain.posterior, atol=1e-6)
        np.testing.assert_array_equal(fast.iterations, plain.iterations)
        np.testing.assert_array_equal(fast.converged, plain.converged)


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_it_does_so_on_circulants_of_any_size(schedule):
    rng = np.random.default_rng(6)
    overlaid = ParityCheck(
        np.array([[0, 0, 1], [0, 0, 3], [0, 1, 0], [1, 1, 5], [1, 2, 6]]), 2, 3, 9
    )
    for code in (overlaid, *(random_code(rng, size) for size in (1, 2, 7, 8, 9, 31, 64, 101) * 3)):
        parameters = LdpcParameters(code=code, schedule=schedule, iterations=5)
        llr = (
            rng.normal(3, 1, (13, code.n))
            - rng.normal(0, 1, (13, code.n)) * rng.random((13, 1)) * 3
        )
        plain, fast = decode_ldpc(parameters, llr), decoders.decode_ldpc(parameters, llr)
        np.testing.assert_allclose(fast.posterior, plain.posterior, atol=1e-6)
        np.testing.assert_array_equal(fast.iterations, plain.iterations)


def test_both_go_on_from_their_messages_alike():
    parameters = LdpcParameters(code=CODE, iterations=2, early_stop=False)
    fast, messages = ResumableDecoder(parameters), np.zeros((3, CODE.edges))
    for llr in np.random.default_rng(4).normal(1, 2, (3, 3, CODE.n)):
        plain = decode_ldpc(parameters, llr, messages=messages)
        np.testing.assert_allclose(fast.resume(llr).posterior, plain.posterior, atol=1e-9)


@pytest.mark.parametrize("name", ["peel", "eliminate"])
def test_the_erasure_kernels_equal_them(name):
    rng, encoder = np.random.default_rng(5), Encoder(CODE)
    words = encoder.encode(rng.integers(0, 2, (40, encoder.k)))
    erased = rng.random(words.shape) < np.linspace(0.1, 0.5, 40)[:, None]
    plain, fast = (getattr(each, name)(CODE, words, erased) for each in (erasures, decoders))
    assert 0 < plain.erased.any(axis=1).sum() < 40
    np.testing.assert_array_equal(plain.bits, np.where(plain.erased, 0, words))
    np.testing.assert_array_equal(fast.erased, plain.erased)
    np.testing.assert_array_equal(fast.bits, plain.bits)


@pytest.mark.parametrize("front_end", ["whitened", "matched", "direct"])
def test_the_channels_kernel_equals_it(front_end):
    channel = channels.perpendicular(channel_density=1.3, snr_db=6, front_end=front_end)
    bits = (streams := SectorStreams(6, 6, range(3))).bits(0, 200)
    filters = {"signal": channel.signal.delayed(5), "jitter": channel.jitter.delayed(5)}
    plain = readback(bits, streams, samples=215, noise=channel.noise, **filters)
    np.testing.assert_allclose(channel.read(bits, streams, samples=215, lead=5), plain, atol=1e-5)
