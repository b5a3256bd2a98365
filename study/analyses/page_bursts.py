"""Which burst erasures a code corrects on a page."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ...fixed import LdpcParameters
from ...fixed.erasures import decode_erasures
from ...golden.channels.patches import PatchShape, draw_patches, require_fit
from ...golden.codes import ParityCheck
from ...golden.codes.encoder import encoder_for
from ...golden.codes.pages.page_code import PageCode, on_a_page, page_shape
from ...golden.decoders.bursts import burst_map, largest_square
from ...golden.kernels.erasures import ErasureDecoder, correctable
from ...golden.pages import flattened
from ...numerics.arrays import Flags, Integers
from ...numerics.errors import InputError, require_choice, require_range
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..design import Design, build_code
from ..stages.signals import DATA_STREAM

BurstDecoder = Literal["peeling", "elimination", "fixed"]

MAX_BITS = 1 << 17
MAX_TRIALS = 10**7

_TRIALS_AT_ONCE = 64


@dataclass(frozen=True, kw_only=True)
class BurstFacts:
    """``largest_square`` is corrected everywhere; beside the ``fixed`` decoder it is peeling's.

    ``corrected`` has a flag for each position of a rectangle's top left corner. It is None where
    bursts were drawn at random.
    """

    page: tuple[int, int]
    decoder: str
    largest_square: int
    shape: str
    size: tuple[int, int]
    tried: int
    failed: int
    corrected: Flags | None


def code_bursts(
    source: ParityCheck | Design,
    *,
    size: tuple[int, int] | None = None,
    shape: PatchShape = "rectangle",
    decoder: BurstDecoder = "peeling",
    rows: int | None = None,
    trials: int = 1000,
    seed: int = 0,
) -> BurstFacts:
    """The guaranteed square, and how bursts of one size fare: by default the next larger square.

    Peeling and elimination try a rectangle at every position. Connected shapes, and the design's
    ``fixed`` decoder on noiseless random data, get ``trials`` random ones.
    """
    require_choice("the decoder", decoder, get_args(BurstDecoder))
    require_range("trials", trials, 1, MAX_TRIALS)
    if isinstance(source, ParityCheck):
        code, parameters = source, None
        if decoder == "fixed":
            raise InputError("a matrix alone has no fixed decoder; name a design")
    elif built := build_code(source):
        code, rows = built, rows or getattr(source.channel, "rows", None)
        parameters = Chain(source).hardware.decoder if decoder == "fixed" else None
    else:
        raise InputError(f"{source.name} has no [code] section")
    layout = _layout(code, rows)
    page = layout.shape[0], layout.shape[1]
    require_fit(page, size or (1, 1))
    exact: ErasureDecoder = "peeling" if decoder == "fixed" else decoder
    side = largest_square(code, layout, exact)
    size = size or (min(side + 1, page[0]), min(side + 1, page[1]))

    def recovered(streams: SectorStreams) -> Flags:
        erased = flattened(draw_patches(streams, page, size, shape))
        if parameters:
            return _decoded(parameters, streams, erased)
        bits = layout.ravel()[np.nonzero(erased)[1]].reshape(len(erased), -1)
        return correctable(code, bits, decoder=exact)

    mapped = None if parameters or shape != "rectangle" else burst_map(code, layout, size, exact)
    outcomes = _sampled(recovered, trials, seed) if mapped is None else mapped
    return BurstFacts(
        page=page,
        decoder=decoder,
        largest_square=side,
        shape=shape,
        size=size,
        tried=outcomes.size,
        failed=int(np.count_nonzero(~outcomes)),
        corrected=mapped,
    )


def _layout(code: ParityCheck, rows: int | None) -> Integers:
    require_range("the length of a code whose bursts are mapped", code.n, 1, MAX_BITS)
    if isinstance(code, PageCode):
        return on_a_page(code, rows).layout
    return np.arange(code.n)[code.written].reshape(page_shape(code.written_bits, rows))


def _sampled(recovered: Callable[[SectorStreams], Flags], trials: int, seed: int) -> Flags:
    batches = np.array_split(np.arange(trials), -(-trials // _TRIALS_AT_ONCE))
    return np.concatenate([recovered(SectorStreams(seed, 0, batch)) for batch in batches])


def _decoded(parameters: LdpcParameters, streams: SectorStreams, erased: Flags) -> Flags:
    """Outside the burst, every LLR is at full scale."""
    encoder = encoder_for(parameters.code)
    words = encoder.encode(streams.bits(DATA_STREAM, encoder.k))
    llr = np.where(words[:, parameters.code.written], -1, 1) * parameters.channel_llr.max
    return (decode_erasures(parameters, llr, erased).bits == words).all(axis=1)
