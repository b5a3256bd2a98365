"""Pattern-dependent noise prediction: branch costs for noise that is coloured and follows the data.

The noise n(k) = z(k) − (the target's output) is taken as autoregressive, with a mean m, a predictor
p and an error variance σ² for each pattern of bits, and so for each branch b:

    n(k) = m(b) + Σ p(b, i)·n(k−i) + e(k),      e(k) normal with variance σ²(b)
    cost(k, b) = e(k)²/(2σ²(b)) + ln σ(b)

All of e(k) that does not depend on the samples is one level for each branch, which leaves
e(k) = Σ w(b, i)·z(k−i) − level(b), with w = (1, −p). Any trellis detector runs on these costs.
``equalizers.prediction`` fits the model.

Kavčić and Moura, "Correlation-sensitive adaptive sequence detection", 1998; Moon and Park,
"Pattern-dependent noise prediction in signal-dependent noise", 2001.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...numerics.arrays import Floats
from ..parameters import NoisePredictor


def predicted_costs(predictor: NoisePredictor, samples: Floats) -> Floats:
    """On ``partial_response_trellis(predictor.memory)``, with a tail of that memory.

    Beyond a sector's ends lie noiseless 0 bits. A step that needs a masked sample costs nothing.
    """
    p, around = predictor, ((0, 0), predictor.margins)
    z = np.pad(np.ma.filled(samples, np.nan), around, constant_values=p.target.sum())
    newest_first = sliding_window_view(z, p.weights.shape[1], axis=1)[:, :, ::-1]
    error = newest_first @ p.weights.T - p.levels
    return np.nan_to_num(error**2 / (2 * p.variances) + np.log(p.variances) / 2)
