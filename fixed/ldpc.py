"""The layered decoder, in plain integers."""

import numpy as np
from numpy.typing import ArrayLike

from ..golden.results import Decoded, hard_decisions
from ..numerics.arrays import Integers
from ..numerics.errors import for_view
from .arithmetic import as_words, saturate_llr, shift_right
from .parameters import SCALE_FORMAT, LdpcParameters
from .trace import Trace, record


def decode_ldpc(
    parameters: LdpcParameters, channel_llr: ArrayLike, *, trace: Trace = None
) -> Decoded:
    """Decode the written bits' LLR words, shaped (sectors, bits), into posteriors of all n bits.

    An iteration updates the block rows in order. All checks are then tested on the signs of the
    posteriors, zero counting as bit 0, and with early stop a sector that passes is finished.
    """
    code = parameters.code
    posterior = initial_posterior(parameters, checked_input(parameters, channel_llr))
    layers = layer_positions(parameters)
    messages = [np.zeros((len(posterior), *layer.shape), np.int64) for layer in layers]
    iterations = np.zeros(len(posterior), np.int32)
    converged = np.zeros(len(posterior), np.bool_)
    for iteration in range(parameters.iterations):
        busy = np.flatnonzero(~np.logical_and(converged, parameters.early_stop))
        if not len(busy):
            break
        for layer, (positions, stored) in enumerate(zip(layers, messages, strict=True)):
            place = busy[:, None, None], positions
            posterior[place], stored[busy] = update_layer(
                parameters, posterior[place], stored[busy]
            )
            if trace:
                record(trace, "message", stored[busy], busy, iteration=iteration, layer=layer)
                record(trace, "posterior", posterior[busy], busy, iteration=iteration, layer=layer)
        iterations[busy] += 1
        converged[:] = ~code.syndrome(hard_decisions(posterior)).any(axis=1)
    return Decoded(posterior.astype(parameters.posterior.dtype), iterations, converged)


def checked_input(parameters: LdpcParameters, channel_llr: ArrayLike) -> Integers:
    """Words for all n bits. A punctured bit gets 0, and a shortened one the largest LLR."""
    code, fmt = parameters.code, parameters.channel_llr
    return code.spread(as_words("channel LLRs", channel_llr, fmt, code.written_bits), fmt.max)


def initial_posterior(parameters: LdpcParameters, words: Integers) -> Integers:
    """The channel LLRs, aligned to the posterior format and saturated in it."""
    aligned = words.astype(np.int64) << parameters.channel_added_bits
    return saturate_llr(aligned, parameters.posterior)


def layer_positions(parameters: LdpcParameters) -> list[Integers]:
    """For each block row that is not empty, the bits of its checks, shaped (checks, weight).

    These checks share no bit, so updating them together equals updating them one by one.
    """
    code = parameters.layered_code
    size = code.circulant_size
    check = np.arange(size)[:, None]
    return [
        layer[:, 0] * size + (check + layer[:, 1]) % size for layer in code.layers if len(layer)
    ]


def update_layer(
    parameters: LdpcParameters, posterior: Integers, old_message: Integers
) -> tuple[Integers, Integers]:
    """New posteriors and messages for checks whose edges lie along the last axis."""
    top, added_bits = parameters.posterior.max, parameters.message_added_bits
    to_check = saturate_llr(posterior - (old_message << added_bits), parameters.posterior)
    negative = to_check < 0
    sign = np.where(negative ^ np.logical_xor.reduce(negative, axis=-1, keepdims=True), -1, 1)
    wanted = for_view("the fixed model", "rule", parameters.rule, _RULES)(parameters, abs(to_check))

    # Apply, and store, only what the posterior has room for. Subtracting more than was added
    # would corrupt it in the next iteration.
    message = sign * np.minimum(wanted, (top - sign * to_check) >> added_bits)
    return to_check + (message << added_bits), message


def min_sum(parameters: LdpcParameters, magnitude: Integers) -> Integers:
    """A check rule: from the sizes of what a check hears to those of what it wants to tell."""
    # Padding with the largest magnitude gives a check on one bit its second minimum.
    top = np.full_like(magnitude[..., :1], parameters.posterior.max)
    ordered = np.sort(np.concatenate([magnitude, top], axis=-1), axis=-1)
    least_other = np.where(magnitude == ordered[..., :1], ordered[..., 1:2], ordered[..., :1])
    return wanted_magnitude(parameters, least_other)


_RULES = {"min-sum": min_sum}


def wanted_magnitude(parameters: LdpcParameters, least: Integers | int) -> Integers:
    """A message's size, from the least size on the other edges."""
    dropped_bits = SCALE_FORMAT.frac_bits + parameters.message_added_bits
    scaled = shift_right(least * parameters.scale, dropped_bits, parameters.rounding)
    return np.clip(scaled - parameters.offset, 0, parameters.message.max)


def largest_message(parameters: LdpcParameters) -> int:
    """The most that a check can want to add to a posterior, in the posterior's units."""
    wanted = int(wanted_magnitude(parameters, parameters.posterior.max))
    return wanted << parameters.message_added_bits
