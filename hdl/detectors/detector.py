"""What the BCJR and SOVA cores share: ports, branch metrics, recursions and the output stage."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from amaranth.hdl import Const, Mux, Shape, Signal, Value, signed
from amaranth.lib import data

from ...fixed.parameters import DetectorParameters
from ...numerics.errors import InputError
from ..shared.arithmetic import low_bits, saturate, saturate_llr, shape_of, shift_llr
from ..shared.lockstep import Beat, LockstepCore, setting_port
from ..shared.pipeline import Pipeline, reduce_tree
from .branch_metrics import branch_metric_ticks, branch_metrics

Parameters = TypeVar("Parameters", bound=DetectorParameters)

#: Subtract the prior, round, saturate.
EXTRINSIC_TICKS = 3


class Step(NamedTuple):
    """One trellis step. The flags come one tick ahead of the step that they describe."""

    gamma: list[Value]
    prior: Value
    first_is_next: Value
    next_continues: Value


class Detector(LockstepCore, Generic[Parameters]):
    """Samples and priors in, extrinsic LLRs out, at one sample per clock.

    Ports:
        i: ``data.sample`` and ``data.prior``, ``bits + tail_samples`` beats per sector. The
            priors of the tail are ignored.
        o: ``data.llr``, ``bits`` beats per sector, saturated to ±max.
        target: words of the ``target_tap`` format. Tap 0 weighs the newest bit.
        noise_scale: 1/√(2σ²), a word of ``noise_scale_format``.
        weights, levels, biases, rest: with a predictor, its words in place of those two.

    Path metrics have ``path_metric_width`` bits, in which they wrap or saturate. Unless the design
    states that width, it keeps every difference exact whatever the settings are.
    """

    def __init__(self, parameters: Parameters, *, bits: int) -> None:
        if bits < 1:
            raise InputError(f"a sector of {bits} bits cannot be detected; give it at least 1")
        if parameters.parity:
            parameters.parity.checked_steps(parameters.memory, bits)
        self.parameters = p = parameters
        self.bits, self._metric_ticks = bits, branch_metric_ticks(p)
        self._steps = bits + p.memory
        super().__init__(
            takes=data.StructLayout({"sample": shape_of(p.sample), "prior": shape_of(p.prior)}),
            gives=data.StructLayout({"llr": shape_of(p.llr)}),
            settings={name: setting_port(each) for name, each in p.coefficients.items()},
            beats_in=bits + p.tail_samples,
            beats_out=bits,
            padding=p.memory - p.tail_samples,
        )

    @property
    @abstractmethod
    def _detection_ticks(self) -> int:
        """From a step's metrics to its LLR."""

    @abstractmethod
    def _detect(self, pipe: Pipeline, step: Step) -> Value:
        """Build the detector proper and return its LLR word."""

    @property
    def _delay_ticks(self) -> int:
        return self._metric_ticks + self._detection_ticks

    def _datapath(self, pipe: Pipeline, beat: Beat) -> Value:
        tail_is_next = pipe.delay_pulse(
            beat.first, self.bits - 1, spacing=self._steps, name="tail_is_next"
        )
        in_tail = Signal()
        pipe.update(in_tail, tail_is_next | in_tail & ~beat.first)
        gamma, prior = branch_metrics(
            pipe.section("branch_metrics", "Each branch's cost, from a sample and its prior."),
            self.parameters,
            beat,
            steps=self._steps,
            prior=Mux(in_tail & ~beat.first, 0, beat.data.prior),
            ends_block=self._ends_block(pipe, beat.first, in_tail),
        )
        ahead = self._metric_ticks - 1
        first = pipe.delay_flag(beat.first, ahead, "first_is_next")
        continues = pipe.delay_flag(beat.continues, ahead, "next_continues")
        return self._detect(pipe, Step(gamma, prior, first, continues))

    def _ends_block(self, pipe: Pipeline, first: Value, in_tail: Value) -> Value:
        if not (parity := self.parameters.parity):
            return Const(0)
        place = Signal(range(parity.length), name="place_in_block")
        at_end = (place == parity.length - 1) & ~first
        pipe.update(place, Mux(first, 1, Mux(at_end, 0, place + 1)))
        return at_end & ~in_tail


def wrapped(p: DetectorParameters, value: Value) -> Value:
    """A sum or a difference of path metrics. Where those saturate, it keeps all of its bits."""
    return value if p.saturates else low_bits(value, signed(p.path_metric_width))


def _metric_shape(p: DetectorParameters) -> Shape:
    return Shape(p.path_metric_width, signed=p.path_metric_bounds[0] < 0)


def normalized(pipe: Pipeline, p: DetectorParameters, metrics: list[Value]) -> list[Value]:
    """What a recursion keeps of its new metrics."""
    if not p.saturates:
        return metrics
    origin = metrics[0]
    if p.path_metrics == "subtract-least":
        origin = reduce_tree(metrics, lambda a, b: pipe.wire(Mux(b < a, b, a), "least"))
    return [
        pipe.wire(saturate(metric - origin, _metric_shape(p)), f"normalized_{state}")
        for state, metric in enumerate(metrics)
    ]


class PathMetrics:
    """A metric register for each state, and the sum along each branch that starts from it."""

    def __init__(
        self, pipe: Pipeline, p: DetectorParameters, gamma: Sequence[Value], origin: Sequence[int]
    ) -> None:
        self._pipe = pipe
        self._boundary = [0] + [p.wrong_state_metric] * (p.trellis.states - 1)
        self.states = [
            Signal(_metric_shape(p), name=f"metric_{state}", reset_less=True)
            for state in range(p.trellis.states)
        ]
        self.totals = [
            pipe.wire(wrapped(p, self.states[state] + cost), f"total_{branch}")
            for branch, (state, cost) in enumerate(zip(origin, gamma, strict=True))
        ]

    def advance(self, following: Sequence[Value], *, to_boundary: Value) -> None:
        """Take the next metrics, or those of a sector's end, where state 0 is known."""
        for state, value, known in zip(self.states, following, self._boundary, strict=True):
            self._pipe.update(state, Mux(to_boundary, known, value))


def extrinsic_word(pipe: Pipeline, p: DetectorParameters, posterior: Value, prior: Value) -> Value:
    """The output LLR, ``EXTRINSIC_TICKS`` later, from two values in metric units."""
    extrinsic = pipe.register(posterior - prior, "extrinsic")
    rounded = pipe.register(shift_llr(extrinsic, p.llr_dropped_bits), "extrinsic_rounded")
    return pipe.register(saturate_llr(rounded, p.llr.width), "llr")
