"""Sources of branch metrics. A metric is a cost, -ln p(samples | branch): lower is likelier.

A source is a named tuple of arrays that follows ``BranchMetrics``. The algorithms are compiled
once for each kind of source, with its ``write`` inlined, so a new kind changes none of them.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, as_floats
from ...numerics.errors import InputError
from ...numerics.jit import inlined_into_kernels, method
from ...numerics.vector import load, store
from ..parameters import DetectorParameters, NoisePredictor, require_variance
from ..tables import IMPOSSIBLE
from .lanes import lane_array, splat, to_lanes

inlined_into_kernels(__name__)


class BranchMetrics(Protocol):
    @property
    def shape(self) -> tuple[int, int, int]:
        """(sectors, steps, branches)."""

    def write(self, group: int, step: int, out: Floats) -> None:
        """Fill ``out``, shaped (branches, LANES), for one step of one group of sectors."""


write_metrics = method("write")


class _Euclidean(NamedTuple):
    shape: tuple[int, int, int]
    samples: Floats
    levels: Floats
    weight: float

    def write(self, group: int, step: int, out: Floats) -> None:
        sample = load(self.samples, (group, step))
        for branch in range(len(out)):
            distance = sample - self.levels[branch]
            store(out, branch, distance * distance * self.weight)


class _Weighted(NamedTuple):
    """For branches with several outputs, and for samples that are erased."""

    shape: tuple[int, int, int]
    samples: Floats
    levels: Floats
    #: Shaped like the samples: 1/(2σ²), or 0 for one that is erased.
    weights: Floats

    def write(self, group: int, step: int, out: Floats) -> None:
        for output in range(len(self.levels)):
            sample = load(self.samples, (group, step, output))
            weight = load(self.weights, (group, step, output))
            for branch in range(len(out)):
                distance = sample - self.levels[output, branch]
                so_far = load(out, branch) if output else splat(0.0)
                store(out, branch, so_far + distance * distance * weight)


class _Given(NamedTuple):
    shape: tuple[int, int, int]
    costs: Floats

    def write(self, group: int, step: int, out: Floats) -> None:
        for branch in range(len(out)):
            store(out, branch, load(self.costs, (group, step, branch)))


def euclidean_metrics(
    samples: ArrayLike, levels: ArrayLike, noise_variance: float
) -> BranchMetrics:
    """|sample − level|² / (2σ²), for white Gaussian noise.

    Samples are shaped (sectors, steps) and levels (branches,); or, where a branch has several
    outputs, (sectors, steps, outputs) and (branches, outputs). In a masked array, the masked
    samples are erased: they cost nothing on any branch.
    """
    require_variance(noise_variance)
    table = np.asarray(levels, np.float64)
    if table.ndim not in (1, 2) or not table.size or not np.isfinite(table).all():
        raise InputError("levels must be finite numbers shaped (branches,) or (branches, outputs)")
    table = table.reshape(len(table), -1)
    values = as_steps("samples", np.ma.filled(samples, 0), table.shape[1])
    shape, weight = (len(values), values.shape[1], len(table)), 0.5 / float(noise_variance)
    if table.shape[1] == 1 and not np.ma.isMaskedArray(samples):
        return _Euclidean(shape, to_lanes(values), table.ravel().copy(), weight)
    weights = np.where(np.ma.getmaskarray(np.asanyarray(samples)), 0.0, weight).reshape(
        values.shape
    )
    return _Weighted(shape, to_lanes(values), table.T.copy(), to_lanes(weights))


def target_metrics(parameters: DetectorParameters, samples: ArrayLike) -> BranchMetrics:
    levels = parameters.trellis.levels(parameters.target)
    return euclidean_metrics(samples, levels, parameters.noise_variance)


def given_metrics(costs: ArrayLike) -> BranchMetrics:
    """Metrics computed elsewhere, shaped (sectors, steps, branches). Infinity bars a branch."""
    values = as_costs("branch metrics", costs)
    if values.ndim != 3 or 0 in values.shape[1:]:
        raise InputError(
            f"branch metrics must be shaped (sectors, steps, branches), not {values.shape}"
        )
    return _Given((len(values), values.shape[1], values.shape[2]), to_lanes(values))


class _Predicted(NamedTuple):
    shape: tuple[int, int, int]
    samples: Floats
    #: Oldest first. They and the levels are divided by √(2σ²).
    weights: Floats
    levels: Floats
    biases: Floats
    #: 0 for a step that needs an erased sample, and else 1. Empty if there is none.
    heard: Floats

    def write(self, group: int, step: int, out: Floats) -> None:
        for branch in range(len(out)):
            error = splat(-self.levels[branch])
            for tap in range(self.weights.shape[1]):
                error += load(self.samples, (group, step + tap)) * self.weights[branch, tap]
            store(out, branch, error * error + self.biases[branch])
        for branch in range(len(out) if len(self.heard) else 0):
            store(out, branch, load(out, branch) * load(self.heard, (group, step)))


def predicted_metrics(predictor: NoisePredictor, samples: ArrayLike) -> BranchMetrics:
    """As ``detectors.pdnp.predicted_costs``, but for a constant in each step."""
    p, values = predictor, as_floats("samples", np.ma.filled(samples, 0))
    padded = np.pad(values, ((0, 0), p.margins), constant_values=p.target.sum())
    scale, taps, heard = np.sqrt(0.5 / p.variances), p.weights.shape[1], lane_array(0, 0)
    if np.ma.is_masked(samples):
        erased = np.pad(np.ma.getmaskarray(np.asanyarray(samples)), ((0, 0), p.margins))
        heard = to_lanes(np.where(sliding_window_view(erased, taps, axis=1).any(axis=2), 0.0, 1.0))
    return _Predicted(
        shape=(len(values), padded.shape[1] + 1 - taps, len(p.levels)),
        samples=to_lanes(padded),
        weights=np.ascontiguousarray(p.weights[:, ::-1] * scale[:, None]),
        levels=p.levels * scale,
        biases=np.log(scale.max() / scale),
        heard=heard,
    )


def as_steps(name: str, values: ArrayLike, width: int) -> Floats:
    """Finite values shaped (sectors, steps, width). A last axis of 1 may be left out."""
    array = np.asarray(values)
    if width == 1 and array.ndim != 3:
        return as_floats(name, array)[:, :, None]
    if array.ndim != 3 or array.shape[2] != width:
        raise InputError(f"{name} must be shaped (sectors, steps, {width}), not {array.shape}")
    return as_floats(name, array.reshape(len(array), array.shape[1] * width)).reshape(array.shape)


def as_costs(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not (array > -np.inf).all():
        raise InputError(f"{name} must be real numbers, or +infinity for what is impossible")
    return np.minimum(array.astype(np.float64, copy=False), IMPOSSIBLE)
