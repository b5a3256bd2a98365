"""RS-VD's kernel. Each survivor has an address of its own, so it takes one sector at a time."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Bits, Integers
from ...numerics.jit import kernel
from ..branch_metrics import boundary_metrics
from ..ram_search import RamSearchParameters, expected_words, scaled_samples


def rs_vd(parameters: RamSearchParameters, samples: ArrayLike) -> Bits:
    """As ``fixed.ram_search.rs_vd``."""
    p, scaled = parameters, scaled_samples(parameters, samples)
    bits = np.empty(scaled.shape, np.uint8)
    metrics, paths = np.empty((2, 2, p.trellis.states), np.int64)
    rules = (p.square_dropped_bits, p.branch_metric.max, p.decision_depth)
    _detect(expected_words(p), scaled, boundary_metrics(p, 1).ravel(), rules, metrics, paths, bits)
    return np.ascontiguousarray(bits[:, : -p.memory])


@kernel
def _detect(
    expected: Integers,
    samples: Integers,
    start: Integers,
    rules: tuple[int, int, int],
    metrics: Integers,
    paths: Integers,
    bits: Bits,
) -> None:
    (dropped, top, depth), states, steps = rules, len(start), samples.shape[1]
    for sector in range(len(samples)):
        for state in range(states):
            metrics[0, state], paths[0, state] = start[state], state
        for step in range(steps):
            old, new, sample = step & 1, ~step & 1, samples[sector, step]
            lowest, leader = 1 << 62, 0
            for state in range(states):
                best, survivor = 1 << 62, 0
                for oldest in range(2):
                    source = np.uint32((state + oldest * states) >> 1)
                    path = paths[old, source] << 1 | state & 1
                    row = np.uint32(path & len(expected) - 1)
                    # The first and the last apart: with up to one bit ahead, no loop is left.
                    nearest = min(abs(sample - expected[row, 0]), abs(sample - expected[row, -1]))
                    for future in range(1, expected.shape[1] - 1):
                        nearest = min(nearest, abs(sample - expected[row, future]))
                    total = metrics[old, source] + min(nearest * nearest >> dropped, top)
                    best, survivor = min(best, total), (path if total < best else survivor)
                metrics[new, state], paths[new, state] = best, survivor
                lowest, leader = min(lowest, best), (survivor if best < lowest else leader)
            if step >= depth:
                bits[sector, step - depth] = leader >> depth & 1
        for age in range(min(depth + 1, steps)):
            bits[sector, steps - 1 - age] = paths[steps & 1, 0] >> age & 1
