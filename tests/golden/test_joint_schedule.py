from dataclasses import replace

import numpy as np
import pytest

from readchan.golden import BcjrParameters, LdpcParameters
from readchan.golden.codes import Encoder, girth_six_qc
from readchan.golden.codes.absorbing_sets import absorbing_sets
from readchan.golden.decoders import decode_ldpc
from readchan.golden.decoders.pinning import Pinning, choose_pins
from readchan.golden.detectors import bcjr, euclidean_metrics, trellis_bcjr
from readchan.golden.detectors.message_passing import StateMessages
from readchan.golden.kernels.ldpc import ResumableDecoder
from readchan.study import build_system, design_from_dict

EPR4 = BcjrParameters(target=(1, 1, -1, -1), noise_variance=1.2, max_star="exact")
LEVELS = EPR4.trellis.outputs @ EPR4.target
CODE = girth_six_qc(block_rows=3, block_columns=8, circulant_size=23)


def readback(words, rng, variance=EPR4.noise_variance):
    levels = 1.0 - 2 * np.pad(words, ((0, 0), (3, 3)))
    clean = np.array([np.convolve(row, EPR4.target, "valid") for row in levels])
    return clean + np.sqrt(variance) * rng.normal(size=clean.shape)


@pytest.mark.parametrize("precoder", [1, 0b101])
def test_enough_iterations_give_the_llrs_of_bcjr(precoder):
    rng, parameters = np.random.default_rng(0), replace(EPR4, precoder=precoder)
    samples, priors = rng.normal(0, 2, (11, 33)), rng.normal(0, 2, (11, 30))
    messages = StateMessages(parameters, samples)
    messages.update(5, -priors)
    np.testing.assert_allclose(
        messages.update(33, priors), bcjr(parameters, samples, priors), atol=1e-9
    )


def test_a_bit_hears_the_samples_within_as_many_steps_as_there_were_iterations():
    samples = np.random.default_rng(0).normal(0, 2, (3, 33))
    messages = StateMessages(EPR4, samples)
    messages.update(1)
    window = euclidean_metrics(samples[:, 11:20], LEVELS, EPR4.noise_variance)
    expected = trellis_bcjr(EPR4.trellis, window, start=None)[:, 4]
    np.testing.assert_allclose(messages.update(3)[:, 15], expected, atol=1e-9)


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_a_resumed_decoder_goes_on_where_it_stopped(schedule):
    llr = np.random.default_rng(0).normal(1.5, 2, (3, CODE.n))
    parameters = LdpcParameters(code=CODE, schedule=schedule, iterations=2, early_stop=False)
    decoder = ResumableDecoder(parameters)
    decoder.resume(llr)
    ours, whole = decoder.resume(llr), decode_ldpc(replace(parameters, iterations=4), llr)
    np.testing.assert_array_equal(ours.posterior, whole.posterior)
    np.testing.assert_array_equal(ours.converged, whole.converged)
    np.testing.assert_array_equal(2 * ours.iterations, whole.iterations)


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_on_a_tree_a_resumed_decoder_forgets_the_earlier_llrs(schedule):
    tree = type(CODE).from_dense([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]])
    parameters = LdpcParameters(code=tree, schedule=schedule, iterations=3, early_stop=False)
    first, second = np.random.default_rng(0).normal(0, 2, (2, 2, 5))
    decoder = ResumableDecoder(parameters)
    decoder.resume(first)
    np.testing.assert_allclose(decoder.resume(second)[0], decode_ldpc(parameters, second)[0])


def test_the_joint_schedule_beats_one_pass_and_treats_each_sector_alone():
    rng, encoder = np.random.default_rng(0), Encoder(CODE)
    words = encoder.encode(rng.integers(0, 2, (150, encoder.k)))
    samples = readback(words, rng)
    decoder = LdpcParameters(code=CODE, rule="sum-product", schedule="flooding", iterations=1)
    design = design_from_dict(
        {
            "channel": {"kind": "pr", "snr_definition": "signal-to-variance"},
            "detector": {"kind": "message-passing", "iterations": 2},
            "code": {"block_rows": 3, "block_columns": 8, "circulant_size": 23},
        }
    )
    system = build_system(design, model="golden", snr_db=10 * np.log10(4 / EPR4.noise_variance))
    joint = system.receive(samples)
    separate = decode_ldpc(replace(decoder, iterations=40), bcjr(EPR4, samples))
    failures = [(result.bits != words).any(axis=1).sum() for result in (joint, separate)]
    assert 2 * failures[0] < failures[1]
    assert (joint.converged == ~CODE.syndrome(joint.bits).any(axis=1)).all()
    alone = system.receive(samples[13:14])
    for one, batch in zip(alone, joint, strict=True):
        np.testing.assert_array_equal(one[0], batch[13])


def test_pins_free_the_decoder_from_the_sets_that_trapped_it():
    found = absorbing_sets(CODE, max_size=5, max_odd_checks=2)
    sets = [bits for each in found for bits in each.orbit()]
    pins = choose_pins(CODE, sets, 100)
    assert all(np.isin(bits, pins).any() for bits in sets)
    llr = np.ones((len(sets), CODE.n))
    for row, bits in zip(llr, sets, strict=True):
        row[bits] = -1.5  # much stronger, and the rest of a set would trap the decoder too
    pinning = Pinning(CODE, pins)
    plain = LdpcParameters(code=CODE, iterations=30)
    pinned = decode_ldpc(replace(plain, code=pinning.pinned_code), pinning.unpinned(llr))
    assert decode_ldpc(plain, llr).bits.any(axis=1).all()
    assert not pinned.bits.any()


def test_pruning_equals_barring_the_branches():
    pinning = Pinning(CODE, [3, 40, 41])
    samples = readback(np.zeros((2, CODE.n)), np.random.default_rng(0))
    barred = np.outer(np.isin(np.arange(CODE.n + 3), [3, 40, 41]), EPR4.trellis.symbol)
    metrics = euclidean_metrics(samples, LEVELS, EPR4.noise_variance)
    expected = trellis_bcjr(replace(EPR4.trellis, barred=barred), metrics, end=0, tail=3)
    free = ~pinning.is_pinned
    for pruning, llr in ((True, expected), (False, bcjr(EPR4, samples))):
        detected = bcjr(EPR4, samples, pinning.priors(np.zeros((2, 1)), pruning=pruning))
        np.testing.assert_allclose(detected[:, free], llr[:, free], atol=1e-6)
