"""The soft-output Viterbi detector."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Mux, Signal, Value, signed, unsigned

from ...fixed.parameters import SovaParameters
from ...numerics.errors import InputError
from ..shared.arithmetic import choose, saturate
from ..shared.pipeline import Pipeline, reduce_tree, tree_depth
from .battail import Merge, exchange_reliabilities
from .detector import (
    EXTRINSIC_TICKS,
    Detector,
    PathMetrics,
    Step,
    extrinsic_word,
    normalized,
    wrapped,
)
from .survivors import RegisterExchange

#: Survivors are kept in flip-flops, a bit per state and step.
MAX_DEPTH = 256


class SovaDetector(Detector[SovaParameters]):
    """A two-step soft-output Viterbi detector: samples and priors in, extrinsic LLRs out.

    It equals ``fixed.sova``. See ``Detector`` for the ports.

    One register exchange decides each state, from the best state ``decision_depth`` steps later.
    A second one, running that far behind, tells where the decided state's two incoming paths
    differ, and there the bit's reliability falls to their margin. Ties go to the lower branch and
    the lower state. Battail's update has a single exchange instead, which carries reliabilities.
    """

    def __init__(self, parameters: SovaParameters, *, bits: int) -> None:
        super().__init__(parameters, bits=bits)
        # Looking past a whole sector changes nothing.
        self._decision_depth = min(parameters.decision_depth, self._steps)
        self._reliability_depth = min(parameters.reliability_depth, self._steps)
        for name in ("decision_depth", "reliability_depth"):
            if min(depth := getattr(parameters, name), self._steps) > MAX_DEPTH:
                raise InputError(
                    f"a {name} of {depth} is more than the SOVA core takes; lower it to {MAX_DEPTH}"
                )
        self._battail = parameters.sova_update == "battail"
        self._state_bits = tree_depth(parameters.trellis.states)
        self._margin_shape = unsigned(parameters.certain_margin.bit_length())

    @property
    def _decided_ticks(self) -> int:
        """Add-compare-select, find the best state, override it at the end, look it up."""
        return 1 + self._state_bits + 2 + self._decision_depth

    @property
    def _weighing_ticks(self) -> int:
        """Select, take the magnitude, lower the reliabilities, apply the sign."""
        return 1 if self._battail else 2 + self._reliability_depth + 1

    @property
    def _detection_ticks(self) -> int:
        return self._decided_ticks + self._weighing_ticks + EXTRINSIC_TICKS

    def _detect(self, pipe: Pipeline, step: Step) -> Value:
        section = pipe.section("forward", "Adds, compares and selects for each state.")
        metrics, gaps = self._add_compare_select(section, step)
        if self._battail:
            section = pipe.section("exchange", "Keeps each survivor's bits and reliabilities.")
            return self._decide_and_weigh(section, step, metrics, gaps)
        section = pipe.section("decide", "Finds the best path, by register exchange.")
        state = self._decide(section, metrics, gaps, step.next_continues)

        pipe = pipe.section("weigh", "Lowers a bit's reliability where a rival path differs.")
        gap_shape = signed(self._margin_shape.width + 1)
        clipped = pipe.registers((saturate(gap, gap_shape) for gap in gaps), "clipped_gap")
        *late_gaps, prior = pipe.delay_in_ram(
            [*clipped, pipe.delay(step.prior, 2, "prior")], self._decided_ticks - 2, "gaps"
        )
        continues = pipe.delay_flag(step.next_continues, self._decided_ticks + 1, "continues")
        posterior = self._weigh(pipe, state, late_gaps, continues)
        prior = pipe.delay(prior, self._weighing_ticks, "late_prior")
        return extrinsic_word(pipe, self.parameters, posterior, prior)

    def _add_compare_select(
        self, pipe: Pipeline, step: Step
    ) -> tuple[Sequence[Value], Sequence[Value]]:
        """One tick on: each state's metric, and its upper branch's total less its lower one's."""
        p = self.parameters
        metrics = PathMetrics(pipe, p, step.gamma, p.trellis.source.tolist())
        gaps, least = [], []
        for state, branches in enumerate(p.trellis.incoming):
            lower, upper = (metrics.totals[branch] for branch in branches)
            gaps.append(pipe.wire(wrapped(p, upper - lower), f"next_gap_{state}"))
            least.append(Mux(gaps[-1][-1], upper, lower))
        metrics.advance(normalized(pipe, p, least), to_boundary=step.first_is_next)
        return metrics.states, pipe.registers(gaps, "gap")

    def _start_state(
        self, pipe: Pipeline, metrics: Sequence[Value], next_continues: Value
    ) -> tuple[Value, Value]:
        """The best state after a step, or 0 after the last; a tick sooner, whether more follow."""
        p, depth = self.parameters, self._state_bits

        def better(lower: tuple[Value, Value], upper: tuple[Value, Value]) -> tuple[Value, Value]:
            upper_wins = wrapped(p, upper[0] - lower[0])[-1]
            return (
                pipe.register(Mux(upper_wins, upper[0], lower[0]), "best_metric"),
                pipe.register(Mux(upper_wins, upper[1], lower[1]), "best_state"),
            )

        _, best = reduce_tree([(m, Const(state, depth)) for state, m in enumerate(metrics)], better)
        followed = pipe.delay_flag(next_continues, depth + 1, "followed")
        return pipe.register(Mux(followed, best, 0), "start_state"), followed

    def _decide(
        self, pipe: Pipeline, metrics: Sequence[Value], gaps: Sequence[Value], next_continues: Value
    ) -> Value:
        """The decided state after a step, ``_decided_ticks`` after that step.

        A sector's last steps are traced back through whatever follows. The best paths of a
        following sector all start in state 0, and fillers are made to stay there, so the trace
        enters the sector at its known end state. Where the metrics do not see to that, the
        exchange must.
        """
        p, depth = self.parameters, self._state_bits
        best, followed = self._start_state(pipe, metrics, next_continues)
        upper_wins = pipe.delay(Cat(gap[-1] for gap in gaps), depth - 1, "upper_wins")
        upper_wins = pipe.register(Mux(followed, upper_wins, 0), "decisions")
        restarts = None if p.bars_wrong_starts else pipe.register(~followed, "restarts")
        exchange = RegisterExchange(pipe, p.trellis, list(upper_wins), restarts)
        state_bits = []
        for bit in range(depth):
            column = tuple(state >> bit & 1 for state in range(p.trellis.states))
            for _ in range(self._decision_depth):
                column = exchange.survive(exchange.onto_branches(column))
            state_bits.append(choose(exchange.values(column), best))
        return pipe.register(Cat(state_bits), "decided_state")

    def _decide_and_weigh(
        self, pipe: Pipeline, step: Step, metrics: Sequence[Value], gaps: Sequence[Value]
    ) -> Value:
        """The output word under Battail's update. The exchange waits for the best state."""
        p, wait = self.parameters, self._state_bits
        best, followed = self._start_state(pipe, metrics, step.next_continues)
        merges = [
            Merge(
                pipe.delay(gap[-1], wait, f"upper_wins_{state}"),
                pipe.delay(saturate(abs(gap), self._margin_shape), wait, f"margin_{state}"),
            )
            for state, gap in enumerate(gaps)
        ]
        oldest = exchange_reliabilities(
            pipe,
            p.trellis,
            merges,
            pipe.register(followed, "continues"),
            depth=self._decision_depth,
            weighed=self._reliability_depth,
        )
        decided = pipe.register(choose([each.bit for each in oldest], best), "decided_bit")
        size = pipe.register(choose([each.reliability for each in oldest], best), "reliability")
        posterior = pipe.register(Mux(decided, -size, size), "posterior")
        late = self._decided_ticks + self._weighing_ticks
        return extrinsic_word(pipe, p, posterior, *pipe.delay_in_ram([step.prior], late, "priors"))

    def _weigh(
        self, pipe: Pipeline, state: Value, gaps: Sequence[Value], continues: Value
    ) -> Value:
        """A step's signed reliability, ``_weighing_ticks`` after its decided state."""
        trellis, depth = self.parameters.trellis, self._reliability_depth
        exchange = RegisterExchange(pipe, trellis, [gap[-1] for gap in gaps])
        column = tuple(trellis.symbol.tolist())
        winners = [
            Mux(gap[-1], column[upper], column[lower])
            for gap, (lower, upper) in zip(gaps, trellis.incoming, strict=True)
        ]
        decided = pipe.delay(choose(winners, state), self._weighing_ticks - 1, "decided_bit")
        differences = []
        for back in range(depth):
            if back:
                column = exchange.onto_branches(exchange.survive(column))
            bits = exchange.values(column)
            differences.append(choose([bits[a] ^ bits[b] for a, b in trellis.incoming], state))
        differs = pipe.register(Cat(differences), "differs")
        gap = pipe.register(choose(gaps, state), "decided_gap")

        # Bit i is set if the step i before this one is in the same sector.
        in_sector = Signal(depth, reset_less=True)
        pipe.update(in_sector, Cat(1, Mux(continues, in_sector, 0)))
        contested = pipe.register(differs & in_sector, "contested")
        margin = pipe.register(saturate(abs(gap), self._margin_shape), "margin")

        reliability = Const(-1, self._margin_shape)
        for back, lowers in enumerate(contested):
            lowered = Mux(lowers & (margin < reliability), margin, reliability)
            reliability = pipe.register(lowered, f"reliability_{back}")
        return pipe.register(Mux(decided, -reliability, reliability), "posterior")
