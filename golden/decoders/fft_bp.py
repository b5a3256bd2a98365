"""Belief propagation over GF(q), with checks in the Fourier domain; and improved BP.

Messages are probabilities. A check convolves them over XOR, which the Walsh–Hadamard transform
turns into a product. Improved BP changes only what a symbol hears from the channel.
"""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats
from ...numerics.errors import require_choice, require_range
from ..codes.non_binary import NonBinaryCode
from ..kernels.fft_bp import DecodedSymbols, Settings, decode_sectors
from ..kernels.fft_bp_lanes import Graph, Work
from ..kernels.hadamard import transform_shape
from ..kernels.lanes import LANES, lane_array
from ..kernels.symbols import LEAST_PROBABILITY, as_probabilities
from ..kernels.windows import SINGLE, Neighbours, Window, require_room
from ..parameters import MAX_ITERATIONS, Schedule


@dataclass(frozen=True, kw_only=True)
class FftBpParameters:
    """With a ``window`` of more than one symbol this is improved BP.

    With ``reliable_above`` under 1, a check rests while the decisions satisfy it and the product
    of their probabilities is above that value.
    """

    code: NonBinaryCode
    schedule: Schedule = "flooding"
    iterations: int = 50
    early_stop: bool = True
    reliable_above: float = 1.0
    window: Window = SINGLE

    def __post_init__(self) -> None:
        require_choice("schedule", self.schedule, get_args(Schedule))
        require_range("iterations", self.iterations, 1, MAX_ITERATIONS)
        require_range("reliable_above", self.reliable_above, 0, 1)
        graph, size = self.code.graph, self.code.field.size
        require_room("the decoder's messages", graph.edges * size)
        require_room("the windows", graph.written_bits * self.window.patterns(size))


def decode_fft_bp(
    parameters: FftBpParameters,
    channel: ArrayLike,
    windows: ArrayLike | None = None,
    *,
    extrinsic: bool = True,
) -> DecodedSymbols:
    """Decode the written symbols' probabilities, shaped (sectors, symbols, q).

    Improved BP also takes the joint probabilities of each symbol's window, shaped (sectors,
    symbols, q^length). Iterations and the stopping test are those of ``decode_ldpc``.
    Without ``extrinsic`` that part of the result has no symbols, which is faster.

    >>> from ..codes.field import galois_field
    >>> equal = FftBpParameters(code=NonBinaryCode.from_dense([[1, 1]], galois_field(4)))
    >>> decode_fft_bp(equal, [[[0.5, 0.4, 0.1, 0], [0.1, 0.3, 0.6, 0]]]).symbols.tolist()
    [[1, 1]]
    """
    code, window = parameters.code, parameters.window
    graph, size = code.graph, code.field.size
    heard = as_probabilities("channel probabilities", channel, (graph.written_bits, size))
    joint: Floats = np.empty((len(heard), 0, 0))
    if window.length > 1 or windows is not None:
        shape = (*heard.shape[:2], window.patterns(size))
        joint = as_probabilities("window probabilities", () if windows is None else windows, shape)
    by_column = graph.by_column
    products = code.field.multiply(*np.ogrid[:size, :size])
    places = np.full(graph.n, graph.written_bits)
    places[graph.written] = np.arange(graph.written_bits)
    tables = Graph(
        *(
            np.ascontiguousarray(table, np.uint32)
            for table in (
                graph.row_starts,
                graph.edge_columns,
                code.weights,
                np.searchsorted(graph.edge_columns[by_column], np.arange(graph.n + 1)),
                by_column,
                np.arange(graph.n)[graph.written],
                places,
                products,
                np.argsort(products, axis=1),
            )
        )
    )
    field = transform_shape(code.field.bits)
    row_weight = int(np.diff(graph.row_starts).max())
    work = Work(
        channel=lane_array(graph.n, size),
        posterior=lane_array(graph.n, size),
        extrinsic=lane_array(graph.n if extrinsic or joint.shape[1] else 2, size),
        messages=lane_array(graph.edges, size),
        to_check=lane_array(row_weight + 1, size),
        # The spare rows keep the same values of all spectra from competing for a cache line.
        spectra=lane_array(row_weight, size + 2),
        earlier=lane_array(row_weight * field.near),
        neighbours=Neighbours.of(window, size),
        decision=lane_array(graph.n),
        confidence=lane_array(graph.n),
        due=lane_array(graph.m),
        iterations=lane_array(1),
        updates=lane_array(1),
        sector=np.full(LANES, -1),
        coming=np.full(LANES, -1),
    )
    work.channel[:] = work.posterior[:] = 1.0
    work.channel[graph.shortened, 1:] = LEAST_PROBABILITY
    settings = Settings(
        parameters.schedule == "layered",
        int(parameters.iterations),
        bool(parameters.early_stop),
        float(parameters.reliable_above),
    )
    result = DecodedSymbols(
        np.empty((len(heard), graph.n, size)),
        np.empty((len(heard), graph.n if extrinsic else 0, size)),
        np.empty(len(heard), np.int32),
        np.empty(len(heard), np.int64),
        np.empty(len(heard), np.bool_),
    )
    # The least certain sectors take longest. Started last, they would leave the other lanes idle.
    order = np.argsort(np.einsum("ijk,ijk->i", heard, heard))
    decode_sectors(field, settings, tables, work, heard, joint, order, result)
    return result
