"""What the blocks of two-dimensional recording share.

Pages are arrays shaped (pages, rows, columns). A row is a track. Known 0 bits surround a page.
Its samples reach a ``margin`` past each edge: sample (i + margin, j + margin) is centred on bit
(i, j). Behind a 3×3 target the margin is 1.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..numerics.arrays import Bits, Floats, as_bits, as_floats
from ..numerics.errors import InputError, require_choice, require_range
from ..numerics.jit import kernel
from .parameters import MaxStar
from .tables import TARGET_SIDE
from .trellises.strips import MAX_STRIP_ROWS

Response: TypeAlias = tuple[tuple[float, ...], ...]
RowAlgorithm = Literal["multi-row-bcjr", "multi-row-sova", "ircsdf", "ga-ircsdf"]

#: Equation (3) of Fang, Han, Cai, Lau, Chen and Guan's survey (2018).
NAMED_RESPONSES: dict[str, Response] = {
    "4tb": ((0.0368, 0.1435, 0.0368), (0.2299, 0.8966, 0.2299), (0.0368, 0.1435, 0.0368)),
}
MAX_SWEEPS = 100


@dataclass(frozen=True, kw_only=True)
class RowParameters:
    """A detector that runs a trellis along a few rows at a time, over and over.

    The multi-row detectors take ``strip_rows`` rows. The two forms of IRCSDF take rows and columns
    in turn, and use the other direction's LLRs, times ``exchange_scale``, as priors.
    """

    algorithm: RowAlgorithm = "multi-row-bcjr"
    strip_rows: int = 3
    sweeps: int = 2
    exchange_scale: float = 0.25
    max_star: MaxStar = "exact"

    def __post_init__(self) -> None:
        require_choice("the algorithm", self.algorithm, get_args(RowAlgorithm))
        require_choice("max_star", self.max_star, get_args(MaxStar))
        require_range("strip_rows", self.strip_rows, 1, MAX_STRIP_ROWS)
        require_range("sweeps", self.sweeps, 1, MAX_SWEEPS)
        require_range("exchange_scale", self.exchange_scale, 0, 1)


def as_pages(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    """Finite numbers shaped (pages, rows, columns), in double precision."""
    array = _three_dimensional(name, values, shape)
    return as_floats(name, flattened(array)).reshape(array.shape)


def as_page_bits(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Bits:
    array = _three_dimensional(name, values, shape)
    return as_bits(name, flattened(array)).reshape(array.shape)


def _three_dimensional(name: str, values: ArrayLike, shape: tuple[int, ...] | None) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != 3 or shape not in (None, array.shape):
        raise InputError(
            f"{name} must be shaped {shape or '(pages, rows, columns)'}, not {array.shape}"
        )
    return array


def flattened(pages: NDArray[Any]) -> NDArray[Any]:
    """Each page as a sector, row after row."""
    return pages.reshape(len(pages), math.prod(pages.shape[1:]))


def bordered(pages: NDArray[Any], width: int, value: float = 0) -> NDArray[Any]:
    return np.pad(pages, ((0, 0), (width, width), (width, width)), constant_values=value)


def centred(response: ArrayLike, side: int = 1) -> Floats:
    """A response as a square of odd side, at least ``side``, with zeros added around it.

    >>> centred([[1, 0.5]]).tolist()
    [[0.0, 0.0, 0.0], [0.0, 1.0, 0.5], [0.0, 0.0, 0.0]]
    """
    taps = np.asarray(response, np.float64)
    if taps.ndim != 2 or not np.isfinite(taps).all() or not taps.any():
        raise InputError("a response must be rows of finite numbers, not all of them 0")
    spare = (max(*taps.shape, side) | 1) - np.array(taps.shape)
    return np.pad(taps, np.column_stack([spare - spare // 2, spare // 2]))


def convolve(values: NDArray[Any], taps: Floats) -> Floats:
    """Over the last two axes, where the taps fit whole. Sums are formed in a fixed order."""
    rows, columns = np.subtract(values.shape[-2:], taps.shape) + 1
    pages = np.require(values, np.float64, ("C", "W"))
    pages = pages.reshape(math.prod(values.shape[:-2]), *values.shape[-2:])
    total = np.zeros((len(pages), rows, columns))
    _add_products(pages, np.array(taps[::-1, ::-1], np.float64, order="C"), total)
    return total.reshape(*values.shape[:-2], rows, columns)


@kernel
def _add_products(pages: Floats, taps: Floats, total: Floats) -> None:
    for page in range(len(total)):
        for row in range(total.shape[1]):
            sums = total[page, row]
            for down in range(len(taps)):
                for right in range(taps.shape[1]):
                    tap, values = taps[down, right], pages[page, row + down, right:]
                    for column in range(len(sums) if tap else 0):
                        sums[column] += tap * values[column]


def checked_readback(
    target: ArrayLike, samples: ArrayLike, noise_variance: ArrayLike, priors: ArrayLike | None
) -> tuple[Floats, Floats, Floats, Floats]:
    """A detector's inputs: the 3×3 target, the samples, a variance for each, and the priors."""
    taps, values = centred(target, TARGET_SIDE), as_pages("samples", samples)
    if len(taps) > TARGET_SIDE:
        raise InputError(f"the target is {np.shape(target)}; equalize to one of 3×3 at most")
    pages, rows, columns = values.shape
    if min(rows, columns) < TARGET_SIDE:
        raise InputError("samples must reach one place past each edge of a page")
    variances = np.asarray(noise_variance, np.float64)
    if variances.shape not in ((), values.shape) or not (variances > 0).all():
        raise InputError("noise_variance must be above 0: one number, or one for each sample")
    shape = (pages, rows - 2, columns - 2)
    llr = np.zeros(shape) if priors is None else as_pages("priors", priors, shape)
    return taps, values, np.broadcast_to(variances, values.shape), llr
