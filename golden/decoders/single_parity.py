"""Decoding single-parity codes, of one track or of two at once.

Probabilities are shaped (sectors, positions, symbols): two symbols for a bit, or four for a pair
of bits from two tracks that have the same code.
"""

from typing import Literal, get_args

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.errors import InputError, require_choice
from ..codes.single_parity import ParityChain, whole_blocks
from ..detectors.posteriors import constrained_posteriors
from ..trellises.multi_track import parity_check_trellis

Decoding = Literal["map", "ml"]


def decode_parity(
    probabilities: Floats, block_length: int, *, odd: bool, rule: Decoding = "map"
) -> Floats:
    """New probabilities for each block's data, without its parity bit.

    ``map`` gives each position's posterior. ``ml`` takes bits, and favours each block's likeliest
    word: if the decisions break the check, the first of the least sure bits is turned over.
    """
    require_choice("the rule", rule, get_args(Decoding))
    _, positions, symbols = probabilities.shape
    whole_blocks(positions, block_length)
    blocks = probabilities.reshape(-1, block_length, symbols)
    if rule == "map":
        decoded = constrained_posteriors(parity_check_trellis(block_length, symbols, odd), blocks)
    elif symbols == 2:
        decoded = _likeliest_words(blocks, odd)
    else:
        raise InputError("ML decoding takes the probabilities of bits, not of pairs")
    return _without_parity(decoded.reshape(probabilities.shape), block_length)


def decode_chain(
    chain: ParityChain, probabilities: Floats, *, constrained: bool = True, rule: Decoding = "map"
) -> Floats:
    """From the written positions to the user's, in one pass from the innermost code outwards.

    If the detector was ``constrained``, it has decoded the innermost code. ``rule`` is for the
    outermost; the others must hand on probabilities, so theirs is MAP.
    """
    for stage in reversed(range(chain.codes)):
        if constrained and stage == chain.codes - 1:
            probabilities = _without_parity(probabilities, chain.block_length)
        else:
            probabilities = decode_parity(
                probabilities,
                chain.block_length,
                odd=chain.is_odd(stage),
                rule="map" if stage else rule,
            )
        if stage:
            probabilities = chain.interleavers[stage - 1].deinterleave(probabilities)
    return probabilities


def _without_parity(probabilities: Floats, block_length: int) -> Floats:
    place = np.arange(probabilities.shape[1])
    return np.take(probabilities, place[place % block_length < block_length - 1], axis=1)


def _likeliest_words(blocks: Floats, odd: bool) -> Floats:
    zero, one = blocks[:, :, 0], blocks[:, :, 1]
    bits = one > zero
    broken = np.flatnonzero(np.logical_xor.reduce(bits, axis=1) != odd)
    doubt = np.minimum(zero[broken], one[broken]) / np.maximum(zero[broken], one[broken])
    bits[broken, doubt.argmax(axis=1)] ^= True
    # Decisions carry no reliability, so they stand as LLRs of ±ln 3.
    return 0.25 + 0.5 * np.stack([~bits, bits], axis=-1)
