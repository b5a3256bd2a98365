"""A design with a better code for its channel, of the same size and rate."""

from typing import Any

from ....golden.analysis.optimization import ProtographSearch, optimize_degrees
from ....golden.codes.protographs import Protograph
from ...design import Design
from ...stages.kinds.lifted_codes import ProtographCode
from ...stages.traits import Trait
from .graphs import binary_code, protograph_of
from .outcomes import Improved, extended_rate
from .probes import Bench
from .thresholds import default_samples


def better_degrees(
    design: Design,
    *,
    min_degree: int = 2,
    max_degree: int = 10,
    samples: int | None = None,
    seed: int = 0,
) -> Improved:
    """A PEG code whose degrees fit the detector's curve."""
    code = binary_code(design)
    n, m = code.written_bits, code.m - len(code.punctured)
    bench = Bench(design, 1 - m / n, seed=seed)
    transfer = bench.transfer(default_samples(bench) if samples is None else samples)
    ensemble, snr_db = optimize_degrees(
        transfer, bench.rate, min_degree=min_degree, max_degree=max_degree
    )
    pairs = [[degree, round(share, 6)] for degree, share in ensemble.bits.as_dict().items()]
    table = {"kind": "peg", "n": n, "m": m, "bit_degrees": pairs, "seed": seed}
    return Improved(_with_code(design, table), snr_db)


def better_protograph(
    design: Design,
    *,
    extend: int = 0,
    min_degree: int = 2,
    max_degree: int = 6,
    iterations: int = 200,
    steps: int = 2000,
    samples: int | None = None,
    seed: int = 0,
) -> Improved:
    """Redraw the columns of the code's protograph; or keep them, and ``extend`` it by so many.

    Parallel edges stay within the code's copies, so that a lifted column keeps its length.
    """
    if design.code and Trait.SYMBOL_CODE in design.code.gives:
        from .symbols import better_non_binary_protograph

        limits = {"min_degree": min_degree, "max_degree": max_degree, "iterations": iterations}
        return better_non_binary_protograph(
            design, extend=extend, steps=steps, samples=samples, seed=seed, **limits
        )
    code, start = binary_code(design), protograph_of(design)
    bench, columns = Bench(design, extended_rate(start, extend), seed=seed), start.edges.shape[1]
    copies = (code.n - len(code.shortened)) // (columns * code.circulant_size)
    transfer = bench.transfer(default_samples(bench) if samples is None else samples)
    search = ProtographSearch(transfer, min_degree, max_degree, min(copies, 3), iterations)
    best = search.extend(start, extend) if extend else search.improve(start, steps=steps, seed=seed)
    lifting = {"copies": copies, "circulant_size": code.circulant_size, "seed": seed}
    lifting |= {"sweeps": 2, "ace": True}
    if isinstance(design.code, ProtographCode):
        lifting = design.code.model_dump(include={*lifting, "longest_cycle", "trials"}) | {
            "copies": copies
        }
    return Improved(_with_code(design, _table(best) | lifting), search.threshold(best))


def _table(protograph: Protograph) -> dict[str, Any]:
    punctured = {"punctured_columns": list(protograph.punctured)} if protograph.punctured else {}
    return {"kind": "protograph", "edges": protograph.edges.tolist(), **punctured}


def _with_code(design: Design, table: dict[str, Any]) -> Design:
    keys = {f"code.{key}": value for key, value in table.items()}
    return design.with_overrides({"code": None, "hardware.lanes": None, **keys})
