"""Decision-directed loops for timing, gain, offset and the equalizer's taps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....numerics import portable
from ....numerics.arrays import Bits, Floats, Integers
from ....numerics.errors import require_range
from ....numerics.jit import inline, kernel
from ...channels.interpolation import PHASES, interpolation_table
from ...equalizers import Equalizer, fir
from ...trellises import partial_response_trellis
from .acquisition import Lock

MAX_DECISION_DELAY = 48

# A loop that has lost lock still reads near its own sector.
_MOST_CLOCK_ERROR = 0.02


class References(NamedTuple):
    """What the loops' detectors show when all is right.

    An MMSE equalizer shrinks the target's first tap more than the others. Without these, the
    timing and gain loops would pull against the LMS.
    """

    timing_error: float
    #: The equalizer's output over the target's.
    level: float
    #: The mean square of the equalizer's input.
    power: float


def measure_references(equalizer: Equalizer, bits: Bits, samples: Floats) -> References:
    """From known sectors that are sampled at the right times."""
    memory = len(equalizer.target) - 1
    ideal = fir(equalizer.target, 1.0 - 2.0 * np.pad(bits, ((0, 0), (memory, memory))))
    output = fir(equalizer.taps, samples)
    timing = output[:, 1:] * ideal[:, :-1] - output[:, :-1] * ideal[:, 1:]
    level = np.mean(output * ideal) / np.mean(ideal * ideal)
    return References(
        float(timing.mean()), float(level), float(np.mean(np.square(samples, dtype=float)))
    )


@dataclass(frozen=True, kw_only=True)
class LoopParameters:
    """Each gain is the share of an error that one bit corrects; 0 holds that loop still."""

    oversampling: float
    equalizer: Equalizer
    references: References
    phase_gain: float
    frequency_gain: float
    level_gain: float
    lms_step: float
    decision_delay: int

    def __post_init__(self) -> None:
        require_range("oversampling", self.oversampling, 1, 1024)
        require_range("decision_delay", self.decision_delay, 0, MAX_DECISION_DELAY)


class Recovered(NamedTuple):
    """A row for each sector."""

    #: One for each bit, at the model's level: the equalizer's input, and its output.
    samples: Floats
    equalized: Floats
    #: The capture's sample at which each of ``samples`` was taken.
    times: Floats
    #: The tentative decisions, and the taps at the sector's end.
    bits: Bits
    taps: Floats


def recover(
    parameters: LoopParameters, capture: Floats, locks: list[Lock], known: Bits, *, bits: int
) -> Recovered:
    """Resample and equalize sectors of so many ``bits``, whose first ones may be ``known``.

    A lock's position is the time of the first sample that the equalizer needs. Tentative
    decisions come from a Viterbi detector, ``decision_delay`` bits late. With z the equalized
    samples and d the target's output for those decisions, Mueller and Müller's detector
    z(k)·d(k−1) − z(k−1)·d(k) drives a second-order loop. Every sector starts afresh.
    """
    p, (taps, target, _) = parameters, parameters.equalizer
    memory, sectors = len(target) - 1, len(capture)
    steps = bits + memory
    result = Recovered(
        samples=np.zeros((sectors, steps + len(taps) - 1)),
        equalized=np.zeros((sectors, steps)),
        times=np.zeros((sectors, steps + len(taps) - 1)),
        bits=np.zeros((sectors, steps), np.uint8),
        taps=np.tile(taps[::-1], (sectors, 1)).astype(np.float64),
    )
    slope, energy, dc_gain = _timing_slope(target), portable.dot(target, target), taps.sum()
    gains = _Gains(
        period=float(p.oversampling),
        phase=p.phase_gain * p.oversampling / slope,
        frequency=p.frequency_gain * p.oversampling / slope,
        level=float(p.level_gain / energy),
        # An equalizer that blocks DC neither sees an offset nor suffers from one.
        offset=float(p.level_gain * dc_gain / max(dc_gain * dc_gain, energy / 4)),
        lms=p.lms_step / (len(taps) * p.references.power),
        delay=p.decision_delay,
    )
    levels = partial_response_trellis(memory).outputs @ target
    table, states = interpolation_table(p.oversampling), 1 << memory
    costs, paths = np.empty((2, states)), np.empty((2, states), np.int64)
    for row, lock in enumerate(locks):
        values, out = capture[row].astype(np.float64), Recovered(*(part[row] for part in result))
        lock = Lock(*map(float, lock))
        _track(values, lock, table, levels, gains, p.references, known[row], costs, paths, out)
    return result._replace(bits=result.bits[:, :bits], taps=result.taps[:, ::-1])


def _timing_slope(target: Floats) -> float:
    """The detector's mean output for each bit of delay: 2·R′(1), R being band-limited."""
    lags = np.arange(1 - len(target), len(target))
    distance = np.where(lags == 1, np.inf, 1.0 - lags)
    return 2 * float(np.correlate(target, target, "full") @ ((-1.0) ** (1 - lags) / distance))


class _Gains(NamedTuple):
    period: float
    phase: float
    frequency: float
    level: float
    offset: float
    lms: float
    delay: int


@inline
def _dot(weights: Floats, values: Floats, first: int) -> float:
    """Two sums, since each addition waits for the last."""
    even, odd, count = 0.0, 0.0, len(weights)
    window = values[first : first + count]
    for pair in range(count // 2):
        even += weights[2 * pair] * window[2 * pair]
        odd += weights[2 * pair + 1] * window[2 * pair + 1]
    return even + odd + (weights[count - 1] * window[count - 1] if count % 2 else 0.0)


@inline
def _survivor(
    sample: float,
    levels: Floats,
    known_bit: int | np.int64,
    costs: Floats,
    paths: Integers,
    step: int,
) -> int:
    """One step of register-exchange Viterbi. Returns the best path, its newest bit lowest."""
    old, new, states = step & 1, 1 - (step & 1), costs.shape[1]
    best = 0
    for state in range(states):
        lower, upper = state >> 1, (state + states) >> 1
        first = costs[old, lower] + (sample - levels[state]) ** 2
        second = costs[old, upper] + (sample - levels[state + states]) ** 2
        costs[new, state] = np.inf if known_bit == 1 - (state & 1) else min(first, second)
        paths[new, state] = paths[old, upper if second < first else lower] << 1 | state & 1
        best = state if costs[new, state] < costs[new, best] else best
    return paths[new, best]


@kernel
def _track(
    capture: Floats,
    lock: Lock,
    table: Floats,
    levels: Floats,
    gains: _Gains,
    references: References,
    known: Bits,
    costs: Floats,
    paths: Integers,
    out: Recovered,
) -> None:
    time, period, scale, offset = lock.position, gains.period, 1 / lock.gain, 0.0
    taps, width, branch = out.taps, table.shape[1], len(levels) - 1
    for state in range(costs.shape[1]):
        costs[0, state], paths[0, state] = np.inf if state else 0.0, 0
    for at in range(len(out.samples)):
        whole = int(np.floor(time))
        first = min(max(whole + 1 - width // 2, 0), len(capture) - width)
        weights = table[min(max(int((time - whole) * PHASES + 0.5), 0), PHASES)]
        out.samples[at] = (_dot(weights, capture, first) - lock.offset) * scale - offset
        out.times[at] = time
        time += period
        step = at + 1 - len(taps)
        if step < 0:
            continue
        out.equalized[step] = _dot(taps, out.samples, step)
        known_bit = np.int64(known[step]) if step < len(known) else -1
        path = _survivor(out.equalized[step], levels, known_bit, costs, paths, step) >> gains.delay
        decided = step - gains.delay
        if decided < 0:
            continue
        out.bits[decided] = path & 1
        now, ideal = out.equalized[decided], levels[path & branch]
        if decided:
            late = now * levels[path >> 1 & branch] - out.equalized[decided - 1] * ideal
            late -= references.timing_error
            time -= min(max(gains.phase * late, -period / 2), period / 2)
            drift = (period - gains.frequency * late) / gains.period - 1
            period = gains.period * (1 + min(max(drift, -_MOST_CLOCK_ERROR), _MOST_CLOCK_ERROR))
        # Errors are limited, so that a spike or a lost lock cannot make a loop run away.
        limit = abs(ideal) + abs(levels[0]) + abs(levels[1])
        error = min(max(now - references.level * ideal, -limit), limit)
        scale *= 1 - gains.level * error * ideal
        offset += gains.offset * error
        change = gains.lms * min(max(now - ideal, -limit), limit)
        for tap in range(len(taps)):
            taps[tap] -= change * min(max(out.samples[decided + tap], -2.0), 2.0)
