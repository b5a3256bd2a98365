"""Finding the sectors of an oversampled capture by their preambles and sync marks."""

import math
import warnings
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from ...golden.equalizers.alignment import align
from ...numerics.arrays import Bits
from ...numerics.errors import InputError
from ..chain import Chain
from ..stages.oversampled import OversampledTrack
from ..stages.signals import Training
from .patterns import ending_in_zeros
from .sectors import Batch, Sectors


def found_in(
    system: Chain, sectors: Sectors, pattern: Bits | None
) -> tuple[Chain, Iterator[Batch]]:
    """Each sector as ``system.read`` lays it out, and the system, trained on a pattern if given."""
    gap = system.medium.gap_samples(system.span)
    starts = _header_starts(system.medium, gap, sectors)

    def take(places: list[int]) -> Batch:
        rows = [sectors.stretch(place - gap, sectors.length) for place in places]
        return Batch(np.array(rows), np.array(places))

    first = list(islice(starts, 1 if pattern is None else len(pattern)))
    if not first:
        raise InputError(
            f"{sectors.capture.name}: no preamble and sync mark with a whole sector after them "
            "were found; check timing.oversampling, timing.preamble and timing.sync_mark"
        )
    size = system.batch_size
    known = (first[at : at + size] for at in range(0, len(first), size))
    batches = map(take, chain(known, iter(lambda: list(islice(starts, size)), [])))
    if pattern is None:
        return system, batches
    return _trained(system, take(first), pattern[: len(first)]), batches


def _header_starts(track: OversampledTrack, gap: int, sectors: Sectors) -> Iterator[int]:
    capture, header = sectors.capture, track.header
    shortest = math.floor(track.sector_samples(1))
    at = end_of_last = sectors.start
    window = 8 * len(header.waveform)
    while at < capture.count:
        # A header may begin with the file, or be cut short by the window's end.
        samples = sectors.stretch(at - gap, window)
        if (place := header.first_in(samples)) is None:
            at += window - 2 * len(header.waveform)
            continue
        start = at - gap + place
        if start - end_of_last > shortest:
            _warn(capture.name, f"no sync mark between samples {end_of_last} and {start}")
        if (end_of_last := start + shortest) > capture.count:
            return _warn(capture.name, f"the sector at sample {start} is cut short, and was left")
        yield start
        at = end_of_last
    if capture.count - end_of_last > shortest and end_of_last > sectors.start:
        _warn(capture.name, f"no sync mark after sample {end_of_last}")


def _warn(name: str, message: str) -> None:
    warnings.warn(f"{name}: {message}", stacklevel=2)


def _trained(system: Chain, first: Batch, pattern: Bits) -> Chain:
    samples = system.timing.recover(first.values, pattern).samples
    response = system.medium.channel.signal.delayed(system.span.lead)
    if abs(align(1.0 - 2.0 * pattern[0], samples[0], response, slack=4).delay) > 2:
        raise InputError("the training pattern must begin with the first sector's data")
    guard = samples.shape[1] - system.channel_bits
    if pattern.shape[1] < system.channel_bits:
        pattern = ending_in_zeros(pattern, system.span.memory)
    return system.fit(Training(pattern, samples[:, : pattern.shape[1] + guard]))
