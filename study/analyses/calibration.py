"""A yardstick for speeds. Every saved benchmark is in its units, so the loop must never change."""

import numpy as np
from numpy.typing import NDArray

from ...numerics.jit import kernel
from ...numerics.vector import aligned_zeros

_WORDS, _ROUNDS = 2048, 20_000


def calibration_loop() -> None:
    """Adding and comparing in the nearest cache, as a detector does."""
    metrics, steps = aligned_zeros((2, _WORDS), np.int16)
    steps[:] = np.arange(_WORDS)
    _add_and_compare(metrics, steps, _ROUNDS)


@kernel
def _add_and_compare(metrics: NDArray[np.int16], steps: NDArray[np.int16], rounds: int) -> None:
    """It uses none of our vector operations, or it would slow down with them."""
    for _ in range(rounds):
        for at in range(len(metrics)):
            up, down = np.int16(metrics[at] + steps[at]), np.int16(metrics[at] - steps[at])
            metrics[at] = min(up, down) ^ max(up, steps[at])
