"""Quasi-cyclic codes from base matrices, with shifts chosen for few short cycles."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....numerics.arrays import Floats, Integers
from ....numerics.errors import InputError, require_choice, require_range
from ....numerics.jit import compiled, kernel
from ....numerics.parity_check import MAX_LENGTH, ParityCheck
from ..graph import CYCLE_LENGTHS, girth
from ..protographs import Protograph
from .peg import peg
from .seeding import uniforms

MAX_SWEEPS = 100
MAX_COPIES = 1024

_ATTEMPTS = 20
#: Seeds of later attempts lie far from those of ``best_of``.
_RETRY_STRIDE = 1 << 64
_MAX_WORK = 2e10


def choose_shifts(
    base: ArrayLike,
    circulant_size: int,
    *,
    longest_cycle: int = 6,
    sweeps: int = 0,
    ace: bool = False,
    seed: int = 0,
) -> ParityCheck:
    """Replace each entry of a base matrix by a sum of that many circulants.

    Column by column, each shift is drawn from those that close fewest four-cycles, then fewest
    six-cycles, and so on up to ``longest_cycle``. Each of the further ``sweeps`` draws every shift
    again, with all others in place. With ``ace`` a cycle counts four times as much for each edge
    fewer that leads out of it, down to two fewer at each bit.
    """
    require_choice("longest_cycle", longest_cycle, CYCLE_LENGTHS)
    require_range("circulant_size", circulant_size, 1, MAX_LENGTH)
    require_range("sweeps", sweeps, 0, MAX_SWEEPS)
    edges = np.asarray(base)
    if edges.ndim != 2 or edges.dtype.kind not in "biu" or not edges.any() or edges.min() < 0:
        raise InputError("a base matrix must be a table of numbers of edges")
    if edges.max() > circulant_size:
        raise InputError(f"{edges.max()} parallel edges need at least as many copies")
    columns, rows = (np.repeat(index, edges.T[edges.T > 0]) for index in np.nonzero(edges.T))
    blocks, degrees = len(rows), np.bincount(columns, minlength=edges.shape[1])
    if blocks**2 * (circulant_size + 8) * (sweeps + 1) > _MAX_WORK or (
        blocks * circulant_size > 1 << 23
    ):
        raise InputError(
            f"choosing {blocks:,} shifts of size {circulant_size:,} in {sweeps + 1} sweeps would "
            "take too long; use a smaller base matrix or code, or fewer sweeps"
        )
    walks = _Walks(
        rows=rows,
        columns=columns,
        shifts=np.full(blocks, -1),
        weights=(1 << 2 * np.clip(degrees.min() + 2 - degrees, 0, 2) * ace).astype(np.float64),
        on_edges=np.zeros((blocks, circulant_size)),
        at_checks=np.zeros((edges.shape[0], circulant_size)),
        at_bits=np.zeros((edges.shape[1], circulant_size)),
    )
    _choose(walks, uniforms(seed, blocks * (sweeps + 1)), longest_cycle // 2 - 1)
    table = np.column_stack([rows, columns, walks.shifts])
    return ParityCheck(table, edges.shape[0], edges.shape[1], circulant_size)


def lift(
    mother: ArrayLike,
    circulant_size: int,
    *,
    longest_cycle: int = 6,
    sweeps: int = 0,
    ace: bool = False,
    seed: int = 0,
) -> ParityCheck:
    """The code of ``choose_shifts``, drawn again if it has four-cycles."""
    for attempt in range(_ATTEMPTS if circulant_size > 1 else 1):
        code = choose_shifts(
            mother,
            circulant_size,
            longest_cycle=longest_cycle,
            sweeps=sweeps,
            ace=ace,
            seed=seed + attempt * _RETRY_STRIDE,
        )
        if girth(code) != 4:
            return code
        edges = np.asarray(mother, np.float32)
        if np.triu(edges @ edges.T, 1).max() > circulant_size:
            break  # two rows share more columns than there are differences of shifts
    raise InputError(
        f"found no shifts free of four-cycles for this {code.block_rows}×{code.block_columns} "
        f"base matrix with circulant_size {circulant_size}; raise circulant_size"
    )


def lift_protograph(
    protograph: Protograph,
    *,
    circulant_size: int,
    copies: int | None = None,
    longest_cycle: int = 6,
    sweeps: int = 0,
    ace: bool = False,
    seed: int = 0,
) -> ParityCheck:
    """Lift by ``copies``, which parts the parallel edges, and then by ``circulant_size``.

    By default there are as many copies as parallel edges. Column j of the protograph becomes the
    j-th run of copies × circulant_size bits.
    """
    copies = int(protograph.edges.max()) if copies is None else copies
    require_range("copies", copies, int(protograph.edges.max()), MAX_COPIES)
    require_range("copies² × the base matrix's size", copies**2 * protograph.edges.size, 1, 1 << 26)
    mother = choose_shifts(protograph.edges, copies, seed=seed).to_dense()
    code = lift(
        mother, circulant_size, longest_cycle=longest_cycle, sweeps=sweeps, ace=ace, seed=seed
    )
    unwritten = np.repeat(~protograph.written, copies * circulant_size)
    return replace(code, punctured=np.flatnonzero(unwritten))


def qc_peg(
    *,
    block_rows: int,
    block_columns: int,
    circulant_size: int,
    bit_degrees: ArrayLike = 3,
    longest_cycle: int = 6,
    sweeps: int = 0,
    ace: bool = False,
    seed: int = 0,
) -> ParityCheck:
    """Chang's Algorithm 5.1: a mother matrix by modified edge growth, then ``lift``."""
    mother = peg(n=block_columns, m=block_rows, bit_degrees=bit_degrees, seed=seed)
    if circulant_size == 1:
        return mother
    return lift(
        mother.to_dense(),
        circulant_size,
        longest_cycle=longest_cycle,
        sweeps=sweeps,
        ace=ace,
        seed=seed,
    )


class _Walks(NamedTuple):
    """The circulants, with shift −1 while unplaced, and counts of walks in the lifted graph."""

    rows: Integers
    columns: Integers
    shifts: Integers
    #: What passing a bit of each column multiplies a walk by.
    weights: Floats
    #: Walks whose last step is along each edge, indexed by the check's place in its block.
    on_edges: Floats
    at_checks: Floats
    at_bits: Floats


@compiled
def _choose(walks: _Walks, draws: Floats, lengths: int) -> None:
    blocks, size = walks.on_edges.shape
    for turn in range(len(draws)):
        block = turn % blocks
        walks.shifts[block] = -1
        walks.on_edges[:] = 0
        walks.at_bits[:] = 0
        walks.at_bits[walks.columns[block], 0] = 1
        allowed = np.arange(size)
        for length in range(lengths + 1):
            if length:
                _step_to_bits(walks)
            _step_to_checks(walks)
            # Shift s joins bit 0 to check −s, and so closes every walk that ends there.
            closed = walks.at_checks[walks.rows[block]][(size - allowed) % size]
            allowed = allowed[closed == closed.min()]
        walks.shifts[block] = allowed[int(draws[turn] * len(allowed))]


@kernel
def _step_to_checks(walks: _Walks) -> None:
    """Extend each walk by any edge but the one that it came by."""
    size = walks.on_edges.shape[1]
    walks.at_checks[:] = 0
    for block, shift in enumerate(walks.shifts):
        edges, checks = walks.on_edges[block], walks.at_checks[walks.rows[block]]
        bits = walks.at_bits[walks.columns[block]]
        for at in range(size if shift >= 0 else 0):
            edges[at] = bits[at + shift - size * (at + shift >= size)] - edges[at]
            checks[at] += edges[at]


@kernel
def _step_to_bits(walks: _Walks) -> None:
    size = walks.on_edges.shape[1]
    walks.at_bits[:] = 0
    for block, shift in enumerate(walks.shifts):
        edges, checks = walks.on_edges[block], walks.at_checks[walks.rows[block]]
        bits = walks.at_bits[walks.columns[block]]
        for at in range(size if shift >= 0 else 0):
            edges[at] = (checks[at] - edges[at]) * walks.weights[walks.columns[block]]
            bits[at + shift - size * (at + shift >= size)] += edges[at]
