"""How the data around a run of bits makes it more or less likely to be read wrong."""

import numpy as np

from ...golden.kernels.readback import Singles
from ...numerics.arrays import Floats, Integers
from ..chain import Chain
from .directions import Probe, decision_weights
from .trapping import DEPTHS

LONGEST_RUN = 5

#: A pattern is a run's bits and so many on either side.
_AROUND = 3
_WIDTH = LONGEST_RUN + 2 * _AROUND
#: Patterns are favoured as for events of this depth.
_FAVOURED_DEPTH = 0.4
#: No pattern is made rarer than the commonest by more than this, in case the model is wrong.
_LEAST_LOG_FAVOUR = -12


class Patterns:
    """``log_chances`` is that of a wrong run, by its length and by the ``DEPTHS``."""

    def __init__(self, system: Chain, decision: Probe) -> None:
        from scipy.special import logsumexp

        levels = 1.0 - 2 * (np.arange(1 << _WIDTH)[:, None] >> np.arange(_WIDTH) & 1)
        inside = np.arange(_WIDTH) - _AROUND
        errors = levels * ((inside >= 0) & (inside <= np.arange(LONGEST_RUN)[:, None]))[:, None]
        margins = _margins(system, levels, errors)[..., None]
        deviations = np.array([decision.deviations(levels, each) for each in errors])[..., None]
        depths = np.append(DEPTHS, _FAVOURED_DEPTH) * margins[0].mean()
        logs = -np.square(np.maximum(margins + depths, 0) / deviations) / 2
        self.log_chances: Floats = logsumexp(logs[..., :-1], axis=1) - np.log(len(levels))
        favours = np.maximum(logs[..., -1] - logs[..., -1].max(axis=1)[:, None], _LEAST_LOG_FAVOUR)
        favours -= logsumexp(favours, axis=1, keepdims=True) - np.log(len(levels))
        self._log_favours = favours.astype(np.float32)

    def log_favours(self, levels: Singles, rows: Integers, runs: Integers) -> Singles:
        """For these runs of these sectors. Over random data a favour averages 1."""
        more, first = np.divmod(runs, levels.shape[1])
        bits = np.pad(levels < 0, ((0, 0), (_AROUND, _WIDTH))).astype(np.uint16)
        patterns = sum(bits[:, at : at + levels.shape[1]] << at for at in range(_WIDTH))
        return np.asarray(self._log_favours[more, np.asarray(patterns)[rows, first]])


def _margins(system: Chain, levels: Floats, errors: Floats) -> Floats:
    """How far noise must move the sum of a run's decisions for the wrong path to win."""
    apart = np.arange(_WIDTH)[:, None] - np.arange(_WIDTH)

    def between_bits(taps: Floats, first: int) -> Floats:
        return np.pad(taps, 1).take(apart - first + 1, mode="clip")

    weights, signal = decision_weights(system), system.medium.channel.signal
    detector, target = system.design.detector, system.front_end.equalizer.target
    # An equalizer gives less than its target where the channel is weak, as on alternating bits.
    real = between_bits(np.convolve(weights.taps, signal.taps[::-1]), weights.first - signal.last)
    expected = between_bits(np.correlate(target, target, "full"), 1 - len(target))
    expected *= detector.level_gain if detector else 1
    return np.asarray(((levels @ real - (levels - errors) @ expected) * errors).sum(axis=2))
