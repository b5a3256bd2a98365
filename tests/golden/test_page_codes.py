from itertools import product

import numpy as np
import pytest

from readchan.fixed.erasures import peel_erasures
from readchan.golden import InputError
from readchan.golden.analysis.page_shifts import repaired_coefficients, search_shifts
from readchan.golden.codes import Encoder, ParityCheck, count_cycles
from readchan.golden.codes.pages import linear_shifts, published_shifts, tensor_code
from readchan.golden.decoders.bursts import burst_map, largest_square
from readchan.golden.kernels.erasures import correctable, eliminate, peel


def page_code(shifts, side=32, tiles=(4, 8), groups=4):
    if shifts == "published":
        return tensor_code(published_shifts(side, tiles, groups), side)
    return tensor_code(linear_shifts(side, tiles, repaired_coefficients(side, tiles, groups)), side)


def peeled(matrix, unknown):
    unknown = unknown.copy()
    while (ready := matrix[matrix @ unknown.astype(int) == 1]).size:
        unknown &= ~ready.any(axis=0)
    return unknown


def test_the_quasi_cyclic_form_is_the_tensor_of_the_definition():
    side, shifts = 5, np.random.default_rng(0).integers(0, 5, (2, 10, 2, 3))
    tensor = np.zeros((50, 10, 15), np.uint8)
    for i, j, k, x in product(range(10), range(2), range(3), range(side)):
        a, b = shifts[:, i, j, k]
        tensor[i * side + x, j * side + (x - a) % side, k * side + (x - b) % side] = 1
    code = tensor_code(shifts, side)
    np.testing.assert_array_equal(code.tensor(), tensor)
    np.testing.assert_array_equal(code.to_dense()[:, code.written], tensor.reshape(50, -1))
    encoder = Encoder(code)
    pages = encoder.encode(np.random.default_rng(1).integers(0, 2, (4, encoder.k)))[:, code.written]
    assert pages.any()
    assert not (pages @ tensor.reshape(50, -1).T % 2).any()


# From a separate program, which tried every position.
@pytest.mark.parametrize(
    ("shifts", "size", "rank", "cycles", "square"),
    [
        ("published", (), 3840, {4: 133_120}, 32),
        ("repaired", (), 4079, {4: 0, 6: 90_112}, 60),
        ("published", (4, (2, 4), 2), 28, {4: 96}, 4),
        ("repaired", (4, (2, 4), 2), 31, {4: 0}, 5),
    ],
)
def test_ranks_cycles_and_guaranteed_bursts(shifts, size, rank, cycles, square):
    code = page_code(shifts, *size)
    assert Encoder(code).rank == rank
    assert count_cycles(code, max(cycles)) == cycles
    assert largest_square(code, code.layout) == square


def test_the_positions_at_which_larger_bursts_fail():
    published, repaired = page_code("published"), page_code("repaired")
    for side, percent in ((33, 73.51), (42, 47.35)):
        corrected = burst_map(published, published.layout, (side, side))
        assert round(100 * corrected.mean(), 2) == percent
    corrected = burst_map(repaired, repaired.layout, (61, 61))
    assert (np.count_nonzero(~corrected), corrected.size) == (7476, 13_328)


def test_the_first_bits_of_three_repaired_checks():
    code = page_code("repaired")
    first = [np.argwhere(code.tensor(slice(c, c + 1))[0])[:2].tolist() for c in (0, 1024, 4095)]
    assert first == [[[31, 0], [31, 32]], [[0, 40], [1, 80]], [[24, 247], [25, 207]]]


def test_searched_shifts_correct_what_the_search_says():
    found = search_shifts(8, (2, 4), 3, trials=20)
    code = tensor_code(linear_shifts(8, (2, 4), found.coefficients), 8)
    matrix = code.tensor().reshape(code.m, -1)

    def everywhere(side):
        for row, column in product(range(17 - side), range(33 - side)):
            burst = np.zeros((16, 32), np.bool_)
            burst[row : row + side, column : column + side] = True
            if peeled(matrix, burst.ravel()).any():
                return False
        return True

    assert found.largest_square > 8
    assert everywhere(found.largest_square)
    assert not everywhere(found.largest_square + 1)
    assert count_cycles(code) == {4: 0, 6: found.six_cycles}


@pytest.mark.parametrize("seed", range(4))
def test_erasure_decoders_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    matrix = np.array([rng.permutation([1] * 4 + [0] * 8) for _ in range(8)])
    code = ParityCheck.from_dense(matrix)
    every = np.arange(1 << 12)[:, None] >> np.arange(12) & 1
    codewords = every[~(every @ matrix.T % 2).any(axis=1)]
    words, erased = rng.choice(codewords, 60), rng.random((60, 12)) < 0.55
    garbled = words ^ (erased & (rng.random(erased.shape) < 0.5))
    stuck = np.array([peeled(matrix, flags) for flags in erased])
    free = np.array([codewords[~codewords[:, ~f].any(axis=1)].any(axis=0) for f in erased])
    assert (stuck & ~free).any()
    for decoder, name, left in ((peel, "peeling", stuck), (eliminate, "elimination", free)):
        recovered = decoder(code, garbled, erased)
        np.testing.assert_array_equal(recovered.erased, left)
        np.testing.assert_array_equal(recovered.bits, words & ~left)
        whole = [correctable(code, np.flatnonzero(f)[None], decoder=name)[0] for f in erased]
        assert whole == (~left.any(axis=1)).tolist()
    signs = peel_erasures(code, garbled, erased, iterations=12)
    np.testing.assert_array_equal(signs, np.where(stuck, 0, 1 - 2 * words))


def test_sizes_without_a_code_are_refused():
    with pytest.raises(InputError, match="larger tiles"):
        search_shifts(2, (2, 4), 2)
    with pytest.raises(InputError, match="height"):
        burst_map(code := page_code("repaired", 4, (2, 4), 2), code.layout, (9, 1))
