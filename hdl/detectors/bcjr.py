"""The sliding-window BCJR detector."""

from collections.abc import Sequence

from amaranth.hdl import Const, Mux, Signal, Value, signed

from ...fixed.parameters import BcjrParameters
from ...numerics.errors import InputError
from ..shared.arithmetic import fits, low_bits
from ..shared.pipeline import Pipeline, reduce_tree, tree_depth
from .detector import (
    EXTRINSIC_TICKS,
    Detector,
    PathMetrics,
    Step,
    extrinsic_word,
    normalized,
    wrapped,
)
from .windows import Replay, Replayed

#: Each window's length of warm-up takes a recursion of its own, and a backward one a RAM too.
MAX_WARM_UP_WINDOWS = 8


class BcjrDetector(Detector[BcjrParameters]):
    """A sliding-window BCJR detector: samples and priors in, extrinsic LLRs out.

    It equals ``fixed.bcjr``, with max or with a table for max*. See ``Detector`` for the ports.

    The forward recursion runs as the samples arrive. A chain of backward recursions follows: each
    but the last runs through up to a window's length of the warm-up and hands its metrics on, and
    the last runs through the window itself, where the LLRs are formed. A RAM puts those in order.
    Forward windows have such a chain too, which runs beside the forward recursion.
    """

    def __init__(self, parameters: BcjrParameters, *, bits: int) -> None:
        super().__init__(parameters, bits=bits)
        steps = self._steps
        window = min(parameters.window or steps, steps)
        warm_up = min(parameters.warm_up, steps - window)
        _require_few_windows("warm_up", parameters.warm_up, warm_up, window)
        self._forward_warm_ups = parameters.forward_warm_up_windows(steps)
        if self._forward_warm_ups and (forward := parameters.forward_warm_up):
            _require_few_windows("forward_warm_up", forward, forward, window)
        horizon = window + warm_up
        delay = Replay.least_delay(horizon - 1)
        #: One for each backward recursion, in the order in which they take up a window.
        self._replays = []
        for bottom in reversed(range(0, horizon, window)):
            top = min(bottom + window, horizon) - 1
            self._replays.append(
                Replay(steps=steps, window=window, top=top, bottom=bottom, delay=delay)
            )
            delay += top - bottom + 2
        self._reorder = Replay(
            steps=steps,
            window=window,
            top=window - 1,
            bottom=0,
            delay=Replay.least_delay(window - 1),
        )

    @property
    def _posterior_ticks(self) -> int:
        """Register the backward sums, add alpha, reduce each bit's branches, subtract."""
        return 2 + tree_depth(self.parameters.trellis.branches // 2) + 1

    @property
    def _reversed_llr_ticks(self) -> int:
        return self._replays[-1].delay + self._posterior_ticks + EXTRINSIC_TICKS

    @property
    def _detection_ticks(self) -> int:
        return self._reversed_llr_ticks + self._reorder.delay

    def _detect(self, pipe: Pipeline, step: Step) -> Value:
        p, branches = self.parameters, len(step.gamma)
        first = pipe.delay_flag(step.first_is_next, 1, "first_step")
        alpha = self._forward(pipe.section("forward", "The forward recursion."), step)

        handed: Sequence[Value] = [Const(0)] * p.trellis.states
        for index, replay in enumerate(self._replays[:-1]):
            section = pipe.section(f"warm_up_{index}", "A backward recursion before a window.")
            _, beta = self._backward(section, replay.build(section, step.gamma, first), handed)
            handed = section.registers(beta, "handed")

        section = pipe.section("backward", "The backward recursion through a window.")
        replayed = self._replays[-1].build(section, [*step.gamma, *alpha, step.prior], first)
        onward, _ = self._backward(section, replayed, handed)
        *replayed_alpha, prior = replayed.values[branches:]

        section = pipe.section("output", "Forms extrinsic LLRs, and puts them in order.")
        posterior = self._posterior(section, replayed_alpha, onward)
        prior = section.delay(prior, self._posterior_ticks, "prior")
        llr = extrinsic_word(section, p, posterior, prior)
        first = section.delay_pulse(
            first, self._reversed_llr_ticks, spacing=self._steps, name="first_llr"
        )
        return self._reorder.build(section, [llr], first).values[0]

    def _forward(self, pipe: Pipeline, step: Step) -> Sequence[Value]:
        """The state metrics before this step."""
        alpha, following = self._forward_step(pipe, step)
        if self._forward_warm_ups is not None:
            following = self._in_forward_windows(pipe, step, following, self._forward_warm_ups)
        alpha.advance(following, to_boundary=step.first_is_next)
        return alpha.states

    def _forward_step(self, pipe: Pipeline, step: Step) -> tuple[PathMetrics, list[Value]]:
        trellis = self.parameters.trellis
        alpha = PathMetrics(pipe, self.parameters, step.gamma, trellis.source.tolist())
        return alpha, self._merge(pipe, alpha.totals, trellis.incoming)

    def _in_forward_windows(
        self, pipe: Pipeline, step: Step, following: list[Value], warm_ups: int
    ) -> list[Value]:
        """The next metrics: ``following``, or between windows those that were warmed up.

        There is a recursion for each coming window whose warm-up has begun or is about to. The
        farthest starts afresh once in every window, and each hands on to the next nearer one.
        """
        p = self.parameters
        offset = Signal(range(p.window), name="offset_in_window", reset_less=True)
        closes = offset == p.window - 1
        pipe.update(offset, Mux(step.first_is_next | closes, 0, offset + 1))
        handed: Sequence[Value] = [Const(0)] * p.trellis.states
        takes = offset == (-1 - (p.forward_warm_up or 0)) % p.window
        for index in range(warm_ups):
            section = pipe.section(f"warm_up_{index}", "A forward recursion before a window.")
            alpha, own = self._forward_step(section, step)
            alpha.advance(_either(takes, handed, own), to_boundary=step.first_is_next)
            handed, takes = own, closes
        return _either(takes, handed, following)

    def _backward(
        self, pipe: Pipeline, replayed: Replayed, handed: Sequence[Value]
    ) -> tuple[Sequence[Value], Sequence[Value]]:
        """Each branch's gamma + beta, and the state metrics before this step."""
        trellis = self.parameters.trellis
        gamma = replayed.values[: trellis.branches]
        beta = PathMetrics(pipe, self.parameters, gamma, trellis.destination.tolist())
        earlier = self._merge(pipe, beta.totals, trellis.outgoing)
        following = _either(replayed.window_is_next, handed, earlier)
        beta.advance(following, to_boundary=replayed.end_is_next)
        return beta.totals, earlier

    def _posterior(self, pipe: Pipeline, alpha: Sequence[Value], onward: Sequence[Value]) -> Value:
        p = self.parameters
        alpha, onward = pipe.registers(alpha, "alpha"), pipe.registers(onward, "onward")
        through = pipe.registers(
            (wrapped(p, alpha[p.trellis.source[b]] + rest) for b, rest in enumerate(onward)),
            "through",
        )
        zero, one = (
            reduce_tree(
                [through[branch] for branch in group],
                lambda a, b: pipe.register(self._min_star(pipe, a, b), "best"),
            )
            for group in p.trellis.by_symbol
        )
        return pipe.register(wrapped(p, one - zero), "posterior")

    def _merge(
        self, pipe: Pipeline, totals: Sequence[Value], pairs: Sequence[Sequence[int]]
    ) -> list[Value]:
        merged: list[Value] = [
            pipe.wire(self._min_star(pipe, totals[lower], totals[upper]), f"merged_{state}")
            for state, (lower, upper) in enumerate(pairs)
        ]
        return normalized(pipe, self.parameters, merged)

    def _min_star(self, pipe: Pipeline, first: Value, second: Value) -> Value:
        p = self.parameters
        gap = pipe.wire(wrapped(p, second - first), "gap")
        least = Mux(gap[-1], second, first)
        if not p.max_star_table:
            return least
        # Only small gaps are corrected, so the table needs only the low bits.
        small = signed(p.max_star_table[-1][0].bit_length() + 1)
        size = pipe.wire(abs(low_bits(gap, small)), "gap_size")
        correction = Const(0)
        for threshold, value in reversed(p.max_star_table):
            correction = Mux(size < threshold, value, correction)
        return wrapped(p, least - Mux(fits(gap, small), correction, 0))


def _either(flag: Value, chosen: Sequence[Value], other: Sequence[Value]) -> list[Value]:
    return [Mux(flag, *pair) for pair in zip(chosen, other, strict=True)]


def _require_few_windows(key: str, stated: int, steps: int, window: int) -> None:
    """``steps`` is as much of the stated warm-up as a sector has room for."""
    if steps > MAX_WARM_UP_WINDOWS * window:
        raise InputError(
            f"a {key} of {stated} is over {MAX_WARM_UP_WINDOWS} windows of {window}, the most "
            f"that the BCJR core takes; lower {key} to {MAX_WARM_UP_WINDOWS * window} or raise "
            f"window to {-(-steps // MAX_WARM_UP_WINDOWS)}"
        )
