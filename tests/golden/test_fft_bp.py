"""FFT-BP and improved BP: against enumeration, sum-product, and the equations in plain loops."""

import itertools

import numpy as np
import pytest

from readchan.golden import InputError, LdpcParameters
from readchan.golden.codes import ParityCheck, girth_six_qc
from readchan.golden.codes.field import galois_field
from readchan.golden.codes.non_binary import NonBinaryCode
from readchan.golden.decoders import decode_ldpc
from readchan.golden.decoders.fft_bp import FftBpParameters, decode_fft_bp
from readchan.golden.kernels.symbols import bit_llrs, bit_products
from readchan.golden.kernels.windows import SINGLE, Window

SCHEDULES = ("flooding", "layered")
TREE = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]])
LOOPS = np.array([[1, 1, 0, 1, 0, 1], [0, 1, 1, 0, 1, 1], [1, 0, 1, 1, 1, 0]])


def weighted(rng, pattern, size):
    return NonBinaryCode.from_dense(
        pattern * rng.integers(1, size, pattern.shape), galois_field(size)
    )


def solutions(field, rows):
    words = np.array(list(itertools.product(range(field.size), repeat=rows.shape[1])))
    sums = np.bitwise_xor.reduce(field.multiply(words[:, None], rows), axis=2)
    return words[~sums.any(axis=1)]


def marginal(words, beliefs, place):
    weight = beliefs[np.arange(len(beliefs)), words].prod(axis=1)
    return np.bincount(words[:, place], weight, beliefs.shape[1]) / weight.sum()


def plain_bp(code, channel, iterations, *, layered=False, joint=None, window=SINGLE, above=1.0):
    """One sector's posteriors and its number of check updates. Checks are enumerated."""
    matrix, size = code.to_dense(), code.field.size
    messages, heard, updates = np.ones((*matrix.shape, size)), channel.copy(), 0
    due = np.ones(len(matrix), bool)
    for _ in range(iterations):
        seen = messages if layered else messages.copy()
        for check in np.flatnonzero(due):
            columns = np.flatnonzero(matrix[check])
            beliefs = (heard * np.delete(seen, check, axis=0).prod(axis=0))[columns]
            words = solutions(code.field, matrix[[check]][:, columns])
            for place, column in enumerate(columns):
                others = np.where(np.arange(len(columns))[:, None] == place, 1, beliefs)
                messages[check, column] = marginal(words, others, place)
        updates += due.sum()
        extrinsic = messages.prod(axis=0)
        if joint is not None:
            zero = np.eye(size)[:1]
            padded = np.vstack([*[zero] * window.before, extrinsic, *[zero] * window.after])
            heard[:] = 0
            patterns = itertools.product(range(size), repeat=window.length)
            for (index, pattern), at in itertools.product(enumerate(patterns), range(len(heard))):
                neighbours = np.delete(
                    padded[at + np.arange(window.length), pattern], window.before
                )
                heard[at, pattern[window.before]] += joint[at, index] * neighbours.prod()
        posterior = heard * extrinsic / (heard * extrinsic).sum(axis=1, keepdims=True)
        sums = np.bitwise_xor.reduce(code.field.multiply(matrix, posterior.argmax(axis=1)), axis=1)
        due = (sums != 0) | (np.where(matrix, posterior.max(axis=1), 1).prod(axis=1) <= above)
    return posterior, updates


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("pattern", "size"), [(TREE, 4), (TREE, 8), (np.ones((1, 2), int), 256)])
def test_posteriors_are_exact_on_a_tree(schedule, pattern, size):
    rng = np.random.default_rng(size)
    code, channel = weighted(rng, pattern, size), rng.dirichlet(np.ones(size), (9, len(pattern.T)))
    parameters = FftBpParameters(code=code, schedule=schedule, iterations=3, early_stop=False)
    words = solutions(code.field, code.to_dense())
    expected = [[marginal(words, sector, at) for at in range(code.graph.n)] for sector in channel]
    np.testing.assert_allclose(decode_fft_bp(parameters, channel).posterior, expected, rtol=1e-8)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("with_windows", [False, True], ids=["fft-bp", "improved-bp"])
def test_over_gf2_and_with_a_window_of_one_it_is_sum_product(schedule, with_windows):
    qc = girth_six_qc(block_rows=3, block_columns=8, circulant_size=17, seed=0)
    graph = ParityCheck(qc.circulants, 3, 8, 17, punctured=[3, 40], shortened=[5])
    llr = np.random.default_rng(0).normal(3.6, 2.7, (21, graph.written_bits))
    settings = {"schedule": schedule, "iterations": 6}
    expected = decode_ldpc(LdpcParameters(code=graph, rule="sum-product", **settings), llr)
    channel = bit_products(llr, 1)
    parameters = FftBpParameters(code=NonBinaryCode.binary(graph), **settings)
    found = decode_fft_bp(parameters, channel, channel if with_windows else None)
    assert 0 < expected.converged.sum() < len(llr)
    np.testing.assert_array_equal(found.iterations, expected.iterations)
    np.testing.assert_array_equal(found.converged, expected.converged)
    # A message of e^-L has a relative error of 1e-16·e^L.
    ours, theirs = (np.clip(x, -20, 20) for x in (bit_llrs(found.posterior), expected.posterior))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("size", "before", "after"), [(2, 2, 2), (2, 0, 3), (4, 1, 1), (4, 1, 0)])
def test_improved_bp_follows_its_equation(schedule, size, before, after):
    rng, window = np.random.default_rng(after), Window(before, after)
    code, channel = weighted(rng, LOOPS, size), rng.dirichlet(np.ones(size), (2, 6))
    joint = rng.dirichlet(np.ones(window.patterns(size)), (2, 6))
    settings = {"schedule": schedule, "iterations": 3, "early_stop": False, "window": window}
    found = decode_fft_bp(FftBpParameters(code=code, **settings), channel, joint).posterior
    for sector in range(2):
        options = {"layered": schedule == "layered", "joint": joint[sector], "window": window}
        expected = plain_bp(code, channel[sector], 3, **options)[0]
        np.testing.assert_allclose(found[sector], expected, rtol=1e-8)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_reliable_checks_rest(schedule):
    rng = np.random.default_rng(0)
    code, channel = weighted(rng, LOOPS, 4), rng.dirichlet([2, 0.5, 0.5, 0.5], (12, 6))
    settings = {"schedule": schedule, "iterations": 4, "early_stop": False, "reliable_above": 0.4}
    found = decode_fft_bp(FftBpParameters(code=code, **settings), channel)
    expected = [plain_bp(code, one, 4, layered=schedule == "layered", above=0.4) for one in channel]
    np.testing.assert_allclose(found.posterior, [each[0] for each in expected], rtol=1e-8)
    assert found.check_updates.tolist() == [each[1] for each in expected]
    assert (found.check_updates % 3).any()


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_over_gf32_with_symbols_in_no_check_and_in_several(schedule):
    rng = np.random.default_rng(1)
    pattern = np.array([[1, 1, 1, 0, 0], [0, 1, 1, 1, 0], [1, 0, 1, 0, 0]])
    code, channel = weighted(rng, pattern, 32), rng.dirichlet(np.ones(32), (2, 5))
    parameters = FftBpParameters(code=code, schedule=schedule, iterations=3, early_stop=False)
    expected = [plain_bp(code, one, 3, layered=schedule == "layered")[0] for one in channel]
    np.testing.assert_allclose(decode_fft_bp(parameters, channel).posterior, expected, rtol=1e-8)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("reliable_above", [1.0, 0.4])
def test_a_sector_does_not_depend_on_its_batch(schedule, reliable_above):
    rng = np.random.default_rng(0)
    code, channel = weighted(rng, LOOPS, 4), rng.dirichlet([2, 0.5, 0.5, 0.5], (27, 6))
    parameters = FftBpParameters(code=code, schedule=schedule, reliable_above=reliable_above)
    together = decode_fft_bp(parameters, channel)
    assert len(set(together.iterations)) > 2
    alone = [decode_fft_bp(parameters, channel[at : at + 1]) for at in range(len(channel))]
    for found, parts in zip(together, zip(*alone, strict=True), strict=True):
        np.testing.assert_array_equal(found, np.concatenate(parts))
    assert not len(decode_fft_bp(parameters, channel[:0]).posterior)


def test_minus_zero_is_a_probability():
    assert bit_llrs([[[1.0, -0.0]]]) > 200


@pytest.mark.parametrize("value", [-1e-300, 1.001, np.inf, -np.inf, np.nan, -np.nan])
def test_what_is_no_probability_is_refused(value):
    with pytest.raises(InputError, match="between 0 and 1"):
        bit_llrs([[[0.5, value]]])


def test_contradicting_certainties_stay_finite():
    code = weighted(np.random.default_rng(0), LOOPS, 4)
    found = decode_fft_bp(FftBpParameters(code=code), np.eye(4)[[[1, 0, 0, 0, 0, 0]]])
    np.testing.assert_allclose(found.posterior.sum(axis=2), 1)


def test_bad_input_is_refused():
    code = weighted(np.random.default_rng(0), LOOPS, 4)
    with pytest.raises(InputError, match=r"shaped \(sectors, 6, 4\)"):
        decode_fft_bp(FftBpParameters(code=code), np.ones((1, 6, 2)))
    with pytest.raises(InputError, match="window probabilities"):
        decode_fft_bp(FftBpParameters(code=code, window=Window(1, 1)), np.ones((1, 6, 4)))
    with pytest.raises(InputError, match="between 0 and 1"):
        decode_fft_bp(FftBpParameters(code=code), np.full((1, 6, 4), np.nan))
