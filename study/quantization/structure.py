"""What each core is made of, counted from its parameters: its RAMs, and its logic by kind."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ...fixed import BcjrParameters, FirParameters, LdpcParameters, SovaParameters
from ...fixed.parameters import SCALE_FORMAT, DetectorParameters
from ..stages.hardware_keys import HardwareSection

# Yosys gives a product to a DSP block from this many bits on.
_LEAST_DSP_BITS = 9
# It puts the decoder's program in block RAM, unless that is small, or so long that it has pages.
_MOST_ROM_BITS_IN_LOGIC, _LONGEST_ROM = 8192, 2048
# A recursion that normalizes and saturates, against one that only adds, compares and selects.
_RECURSION_SIZE = {"wrap": 1, "subtract-state-0": 1.25, "subtract-least": 1.5}
# Battail's update selects and adds before it compares. Hagenauer's only compares.
_BATTAIL_SIZE = 2.5


class Memory(NamedTuple):
    """``block`` is set where the core asks for block RAM."""

    width: int
    depth: int
    block: bool = False


class Products(NamedTuple):
    """So many multipliers of these two widths."""

    number: int
    first_bits: int
    second_bits: int

    @property
    def bits(self) -> int:
        """Their partial products."""
        return self.number * self.first_bits * self.second_bits

    @property
    def are_blocks(self) -> bool:
        return self.first_bits + self.second_bits >= _LEAST_DSP_BITS


class Structure(NamedTuple):
    """``logic`` counts the bits of each kind of circuit. The cost model prices each kind.

    ``multipliers`` are those that ``logic`` leaves out.
    """

    logic: dict[str, float]
    memories: list[Memory]
    multipliers: list[Products]


def _log2(count: int) -> int:
    return (count - 1).bit_length()


def _in_logic(products: Products) -> int:
    """The partial products of multipliers that are too small for a DSP block."""
    return 0 if products.are_blocks else products.bits


def _in_blocks(products: Iterable[Products]) -> list[Products]:
    return [each for each in products if each.are_blocks]


def _selector(chosen: int, among: int) -> int:
    """The LUTs that pass one of several groups of bits on. Each chooses one of four."""
    return chosen * -(-(among // chosen - 1) // 3)


def ldpc_structure(p: LdpcParameters, size: HardwareSection) -> Structure:
    code, lanes = p.code, size.lanes
    llr, posterior, message = p.channel_llr.width, p.posterior.width, p.message.width
    words, edges, to_check = code.n // lanes, code.edges // lanes, p.to_check_format.width
    weight = max(len(layer) for layer in code.layers)
    beat_words, block = size.beat_words or lanes, code.circulant_size
    regrouper = llr * _selector(lanes, block) + posterior * _selector(beat_words, block)
    program = (edges + words) * (_log2(words) + 2 * _log2(lanes))
    logic: dict[str, float] = {
        "control": 1,
        "lanes": lanes,
        "posterior": lanes * posterior,
        "message": lanes * message,
        "edge_index": lanes * _log2(weight),
        "rotator": lanes * (posterior + 1) * _log2(lanes),
        "clipped_input": lanes * llr * (llr + p.channel_added_bits >= posterior),
        "regrouper": regrouper,
        "program": program * (program <= _MOST_ROM_BITS_IN_LOGIC),
        "paged_program": program * (edges + words > _LONGEST_ROM),
        **{kind: lanes * bits for kind, bits in _table_logic(p).items()},
    }
    scaler = Products(lanes, p.largest_minimum.bit_length(), SCALE_FORMAT.width)
    waiting = [
        Memory(lanes * llr, 2 * words, block=True),
        Memory(lanes * posterior, words, block=True),
    ]
    if size.lean_decoder:
        waiting = [Memory(lanes * max(llr, posterior), 3 * words, block=True)]
    index = max(_log2(weight), 1)
    messages = [Memory(lanes * message, edges, block=True)]
    if size.compress_messages:
        checks = Memory(lanes * (2 * (message - 1) + index), p.layers * block // lanes)
        messages = [Memory(lanes, edges, block=True), checks]
    notes = max(_log2(words), 1) + index + 2
    queue = Memory(
        lanes * to_check + notes, 1 << weight.bit_length(), weight > 16 and not size.lean_decoder
    )
    posteriors = [Memory(lanes * posterior, 2 * words, block=True), Memory(lanes, 2 * words)]
    scalers = [] if p.check_tables or size.lean_decoder else [scaler]
    return Structure(logic, [*waiting, *posteriors, *messages, queue], scalers)


def _table_logic(p: LdpcParameters) -> dict[str, float]:
    """Of a lane. With a table its minimum finder compares indexes, and not messages."""
    tables = {rule.table for rule in p.rules if rule.table}
    levels = {rule.reconstruction for rule in p.rules if rule.reconstruction}
    index = _log2(min(max(map(len, tables), default=1), p.largest_minimum + 1))
    level = max((table[-1] for table in levels), default=0).bit_length()
    return {
        "table_index": index,
        "table_entries": len(tables) * (p.message.width - 1) << index,
        "levels": len(levels) * (p.message.max + 1) * level,
    }


def _gamma_bits(p: DetectorParameters) -> int:
    """All branch metrics of one step. Half of them have the prior added."""
    with_sign = p.branch_metric_width + (not p.expanded)
    with_prior = max(with_sign, p.prior.width + p.prior_added_bits) + 1
    return p.trellis.branches // 2 * (p.branch_metric_width + with_prior)


def _sum_bits(p: DetectorParameters) -> int:
    """Of a path metric plus a branch metric. Where metrics saturate, that is exact."""
    return (
        max(p.path_metric_width, p.branch_metric_width) + 2 if p.saturates else p.path_metric_width
    )


def _recursion_bits(p: DetectorParameters) -> float:
    return p.trellis.states * _sum_bits(p) * _RECURSION_SIZE[p.path_metrics]


def _metric_products(p: DetectorParameters) -> list[Products]:
    """First those that square the distances, and then those that scale."""
    branches, scale, sample = p.trellis.branches, p.noise_scale_format.width, p.scaled_sample.width
    squared = min((p.branch_metric.width + p.square_dropped_bits + 1) // 2 + 1, sample + 1)
    squares = Products(branches, *((sample, sample + 2) if p.expanded else (squared, squared)))
    if p.predictor:
        return [
            squares,
            Products(sum(map(len, p.predictor.weights)), p.sample.width, scale + 1),
        ]
    return [
        squares,
        Products(1, p.sample.width, scale),
        Products(len(p.target), p.target_tap.width, scale),
    ]


def _metric_logic(p: DetectorParameters) -> dict[str, float]:
    branches, product = p.trellis.branches, p.target_tap.width + p.noise_scale_format.width
    squares, scalers, *_ = _metric_products(p)
    # A branch's level is a sum of products. With a predictor, so is its sample.
    sums = scalers.number * (scalers.first_bits + scalers.second_bits)
    return {
        "control": 1,
        "levels": sums if p.predictor else branches * product,
        "distances": branches * p.scaled_sample.width,
        "metrics": _gamma_bits(p),
        "small_products": _in_logic(squares) + _in_logic(scalers) * bool(p.predictor),
    }


def bcjr_structure(p: BcjrParameters, bits: int) -> Structure:
    steps, states = bits + p.memory, p.trellis.states
    window = min(p.window or steps, steps)
    horizon = window + min(p.warm_up, steps - window)
    delay = max(horizon - 1, 1) + 3
    memories = []
    for bottom in reversed(range(0, horizon, window)):
        top = min(bottom + window, horizon) - 1
        alpha_and_prior = states * p.path_metric_width + p.prior.width + p.prior_added_bits
        width = _gamma_bits(p) + (0 if bottom else alpha_and_prior)
        memories.append(Memory(width, 1 << _log2(delay - 1 + top - 2 * bottom)))
        delay += top - bottom + 2
    replays = len(memories) + 1
    recursions = replays + (p.forward_warm_up_windows(steps) or 0)
    memories.append(Memory(p.llr.width, 1 << _log2(max(window - 1, 1) + window + 1)))
    comparisons = recursions * states + 2 * (states - 1)
    logic = _metric_logic(p) | {
        "replays": replays,
        "recursions": recursions * _recursion_bits(p),
        "outputs": states * _sum_bits(p),
        "corrections": comparisons * _sum_bits(p) * bool(p.max_star_table),
    }
    return Structure(logic, memories, _in_blocks(_metric_products(p)))


def sova_structure(p: SovaParameters) -> Structure:
    states, margin = p.trellis.states, p.certain_margin.bit_length()
    width = p.prior.width + p.prior_added_bits
    if p.sova_update == "battail":
        # The state alone tells a path's newest bits.
        carried = p.decision_depth + 1 - p.memory
        survivors = states * carried * (margin + 1)
        weighed = states * min(p.reliability_depth - p.memory, carried)
        reliabilities = margin * weighed * _BATTAIL_SIZE
    else:
        # An exchange that is restarted shares no registers among the bits of a state.
        chains = 1 if p.bars_wrong_starts else p.memory
        survivors = states * (chains * p.decision_depth + 2 * p.reliability_depth)
        reliabilities = margin * p.reliability_depth
        width += states * (margin + 1)
    logic = _metric_logic(p) | {
        "recursions": _recursion_bits(p),
        "outputs": states * p.path_metric_width,
        "survivors": survivors,
        "reliabilities": reliabilities,
    }
    memories = [Memory(width, 1 << _log2(p.memory + p.decision_depth))]
    return Structure(logic, memories, _in_blocks(_metric_products(p)))


def fir_structure(p: FirParameters) -> Structure:
    taps, product = len(p.taps), p.adc.width + p.tap.width
    small = _in_logic(products := Products(taps, p.adc.width, p.tap.width))
    logic = {
        "control": 1,
        "output": p.sample.width,
        "small_products": small,
        "sums": taps * (product + math.log2(taps)) * bool(small),
    }
    return Structure(logic, [], _in_blocks([products]))
