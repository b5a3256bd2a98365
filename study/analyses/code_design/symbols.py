"""Thresholds of non-binary codes, and better protographs for them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

import numpy as np

from ....golden.analysis.optimization import ProtographSearch
from ....golden.analysis.symbol_exit import (
    SymbolProbe,
    SymbolTransfer,
    added_variances,
    symbol_threshold,
    symbols_converge,
)
from ....golden.codes.protographs import Protograph
from ....golden.codes.symbols import symbols_of
from ....golden.kernels.symbols import bit_llrs, bit_products
from ....numerics.arrays import Floats
from ....numerics.errors import InputError
from ...chain import Chain
from ...design import Design
from ...stages.kinds.non_binary import NonBinaryProtograph
from ...stages.kinds.symbol_receivers import FftBpDecoder, SymbolDetector
from ...stages.traits import Trait
from .outcomes import Improved, Threshold, extended_rate
from .probes import SECTOR_BITS, Bench, sectors_for

_MAX_BASE_ENTRIES = 1 << 22
_PROBABILITIES_AT_ONCE = 1 << 20


def non_binary_threshold(
    design: Design, *, as_designed: bool = False, samples: int | None = None, seed: int = 0
) -> Threshold:
    """By protograph EXIT, with the design's kind of detector."""
    protograph, interleaved, size = _graph_of(design)
    bench = Bench(design, protograph.rate, as_designed, seed)
    snr_db = symbol_threshold(protograph, _transfer(bench, size, samples), interleaved=interleaved)
    variance = bench.noise_variance(snr_db)
    return Threshold(
        snr_db=snr_db,
        snr_definition=design.channel.snr_label,
        sigma=variance and variance**0.5,
        rate=protograph.rate,
        method="protograph",
    )


def better_non_binary_protograph(
    design: Design,
    *,
    extend: int = 0,
    steps: int = 2000,
    samples: int | None = None,
    seed: int = 0,
    **limits: Any,
) -> Improved:
    """As ``better_protograph``."""
    section = design.code
    if not isinstance(section, NonBinaryProtograph) or section.coupling_length:
        raise InputError('the search starts from an uncoupled code.kind = "non-binary-protograph"')
    start, _, size = _graph_of(design)
    rate = extended_rate(start, extend)
    copies = section.copies or int(start.edges.max())
    if limits.setdefault("max_parallel_edges", min(copies, 3)) > copies:
        raise InputError(f"so many parallel edges need more code.copies than {copies}")
    transfer: Any = _transfer(Bench(design, rate, seed=seed), size, samples)
    search = _Search(transfer, **limits)
    best = search.extend(start, extend) if extend else search.improve(start, steps=steps, seed=seed)
    keys = {"code.edges": best.edges.tolist(), "code.copies": copies}
    punctured = {"code.punctured_columns": list(best.punctured) or None}
    return Improved(design.with_overrides(keys | punctured), search.threshold(best))


class _Search(ProtographSearch):
    def threshold(self, protograph: Protograph, start_db: float | None = None) -> float:
        transfer: Any = self.transfer
        return symbol_threshold(protograph, transfer, iterations=self.iterations, start_db=start_db)

    def converges(self, protograph: Protograph, snr_db: float) -> bool:
        transfer: Any = self.transfer
        return symbols_converge(protograph, transfer, snr_db, iterations=self.iterations)


def _graph_of(design: Design) -> tuple[Protograph, bool, int]:
    """The protograph; whether its columns are mixed on the medium; and the field's size."""
    section = design.code
    if not section or Trait.SYMBOL_CODE not in section.gives or design.outer_code:
        raise InputError("the analysis is of one non-binary code, without an [outer_code]")
    if not isinstance(design.decoder, FftBpDecoder):
        raise InputError('the analysis needs decoder.kind = "fft-bp"')
    Chain(design, model="golden")  # refuses kinds that do not go together
    code = section.symbol_code()
    graph, size = code.graph, code.field.size
    if isinstance(section, NonBinaryProtograph) and not (section.punctured or section.shortened):
        return section.protograph, False, size
    if graph.block_rows * graph.block_columns > _MAX_BASE_ENTRIES:
        raise InputError("this graph is too large; a shorter one of the same degrees will do")
    return Protograph.of_code(graph), graph.circulant_size == 1, size


@lru_cache(maxsize=8)
def _transfer(bench: Bench, size: int, samples: int | None) -> SymbolTransfer:
    sectors = sectors_for((1 << (17 if bench.is_page else 19)) if samples is None else samples)
    bits = size.bit_length() - 1
    at_once = int(np.clip(_PROBABILITIES_AT_ONCE * bits // (size * SECTOR_BITS), 1, 8))

    def probes(snr_db: float) -> Iterator[SymbolProbe]:
        for first in range(0, sectors, at_once):
            part = replace(bench, seed=((bench.seed << 16) + first) % (1 << 64))
            yield _probe(part, snr_db, min(at_once, sectors - first), bits)

    return SymbolTransfer(
        lambda snr_db: added_variances(probes(snr_db), size, bench.seed), size, bench.start_db
    )


def _probe(bench: Bench, snr_db: float, sectors: int, bits: int) -> SymbolProbe:
    length, scale = SECTOR_BITS // bits * bits, bench.feedback_scale
    if (detector := bench.design.detector) and Trait.SYMBOLS in detector.offers():
        written, front_end, seen = bench.readback(snr_db, range(sectors), length)
        detect = cast(SymbolDetector, detector).of_symbols(front_end, bits)
        return SymbolProbe(
            symbols_of(written, bits), lambda priors: detect(seen.samples, priors**scale).symbols
        )
    probe = bench.probe(snr_db, sectors, SECTOR_BITS)

    def by_bits(priors: Floats) -> Floats:
        llr = np.pad(bit_llrs(priors**scale), ((0, 0), (0, SECTOR_BITS - length)))
        return bit_products(probe.detect(llr)[:, :length], bits)

    return SymbolProbe(symbols_of(probe.bits[:, :length], bits), by_bits)
