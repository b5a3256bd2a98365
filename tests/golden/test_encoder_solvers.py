"""Both ways of solving for parity bits, against elimination on the dense H."""

from dataclasses import replace

import numpy as np
import pytest

from readchan.golden.codes import Encoder, ParityCheck, encoder
from readchan.golden.codes.circulant_solver import circulant_solver
from readchan.golden.codes.construction.random_qc import girth_six_qc
from readchan.numerics.errors import InputError


def independent(vectors, order):
    """Those of the rows, in this order, that are no sum of earlier ones."""
    basis, chosen = {}, []
    for index in order:
        vector = int.from_bytes(np.packbits(vectors[index]).tobytes())
        while vector.bit_length() in basis:
            vector ^= basis[vector.bit_length()]
        if vector:
            basis[vector.bit_length()] = vector
            chosen.append(index)
    return sorted(chosen)


def expected_parity(code):
    users = set(code.user_positions.tolist())
    usable = set(range(code.n)) - set(code.shortened.tolist())
    return independent(code.to_dense().T, sorted(usable, key=lambda at: (at in users, -at)))


def random_code(rng, size):
    """With empty and overlaid blocks, and sometimes a repeated block row or shortened bits."""
    rows, columns = int(rng.integers(1, 5)), int(rng.integers(1, 8))
    # Shifts with a common factor give pivots of high degree.
    step = rng.choice([factor for factor in (1, 1, 2, 3, 4) if size % factor == 0])
    weights = rng.choice(
        [[1], [0, 1], [0, 1, 2], [2], [1, 2, 3, 4]][rng.integers(5)], (rows, columns)
    )
    table = {(0, 0, 0)} | {
        (row, column, int(shift))
        for (row, column), weight in np.ndenumerate(weights)
        for shift in rng.integers(size // step, size=weight) * step
    }
    if rng.random() < 0.2:
        table |= {(rows, column, (shift + 1) % size) for row, column, shift in table if row == 0}
        rows += 1
    code = ParityCheck(np.array(sorted(table)), rows, columns, size)
    first = rng.integers(1, code.n + 1)
    shortened = [[], [], range(first, min(first + size, code.n)), rng.integers(code.n, size=3)]
    return replace(code, shortened=np.setdiff1d(np.array(shortened[rng.integers(4)], int), [0]))


def with_random_user_positions(rng, code):
    """An information set from another order of the block columns, or of all columns."""
    size = code.circulant_size if rng.random() < 0.8 else 1
    order = np.arange(code.n).reshape(-1, size)[rng.permutation(code.n // size), ::-1].ravel()
    usable = order[~np.isin(order, code.shortened)]
    return replace(
        code, user_positions=np.setdiff1d(usable, independent(code.to_dense().T, usable))
    )


def check_encoder(rng, code):
    found, parity, dense = Encoder(code), expected_parity(code), code.to_dense()
    users = np.setdiff1d(np.arange(code.n), [*parity, *code.shortened])
    assert found.parity_positions.tolist() == parity
    assert found.information_positions.tolist() == users.tolist()

    # These two facts leave one matrix, and the cores' tables are made from it.
    solver, square = found.parity_solver, dense[:, parity]
    assert np.array_equal(solver.astype(np.float32) @ square % 2, np.eye(len(parity)))
    assert not np.delete(solver, independent(square, range(code.m)), axis=1).any()

    if not len(users):
        return
    data = rng.integers(2, size=(3, len(users)), dtype=np.uint8)
    words = found.encode(data)
    assert np.array_equal(words[:, users], data)
    assert not words[:, code.shortened].any()
    assert not (words.astype(float) @ dense.T % 2).any()
    assert found.encode(data[:0]).shape == (0, code.n)


@pytest.mark.parametrize("least", [0, 1 << 30], ids=["circulant", "dense"])
@pytest.mark.parametrize("size", [1, 2, 3, 6, 7, 8, 12, 15, 16, 31, 36, 64, 73])
def test_random_codes(monkeypatch, least, size):
    monkeypatch.setattr(encoder, "_DENSE_UP_TO", least)
    monkeypatch.setattr(encoder, "_LEAST_CIRCULANT", least)
    rng = np.random.default_rng(size)
    for _ in range(25):
        code = random_code(rng, size)
        check_encoder(rng, code)
        check_encoder(rng, with_random_user_positions(rng, code))


@pytest.mark.parametrize("size", [256, 257, 315, 540])
def test_random_codes_with_large_circulants(monkeypatch, size):
    monkeypatch.setattr(encoder, "_DENSE_UP_TO", 1)
    rng = np.random.default_rng(size)
    for _ in range(4):
        code = random_code(rng, size)
        check_encoder(rng, code)
        check_encoder(rng, with_random_user_positions(rng, code))


def test_only_a_gap_among_the_parity_bits_needs_the_dense_solver():
    code = girth_six_qc(block_rows=3, block_columns=6, circulant_size=31)
    order, parity = np.arange(code.n)[::-1], expected_parity(code)
    assert circulant_solver(code, order[np.isin(order, parity)]).positions.tolist() == parity
    assert circulant_solver(code, order[order != parity[40]]) is None


def test_dependent_parity_positions_are_refused_with_large_circulants():
    twins = ParityCheck.from_base_matrix([[0, 0, 0], [1, 1, -1]], 4096)
    with pytest.raises(InputError, match=r"no information set.*bit 8192.*\"0:4096\""):
        Encoder(replace(twins, user_positions=np.arange(8192, 12288)))


@pytest.mark.parametrize("size", [8191, 8192])
def test_the_largest_codes_need_no_dense_solver(monkeypatch, size):
    monkeypatch.delattr(encoder, "DenseSolver")
    code = girth_six_qc(block_rows=4, block_columns=8, circulant_size=size)
    found = Encoder(replace(code, shortened=np.arange(100)))
    # The checks of every block row have the same sum.
    assert found.rank <= code.m - 3
    data = np.random.default_rng(0).integers(2, size=(2, found.k), dtype=np.uint8)
    words = found.encode(data)
    assert np.array_equal(found.extract(words), data)
    assert not code.syndrome(words).any()
