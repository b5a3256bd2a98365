"""Thresholds and EXIT charts of a design's code on its channel."""

import math
from functools import partial
from typing import Any, cast, get_args

from ....golden import LdpcParameters
from ....golden.analysis import exit_charts
from ....golden.analysis.density_evolution import DensityEvolution
from ....golden.analysis.exit_charts import AsymptoticChart, FiniteChart
from ....golden.analysis.protograph_exit import protograph_history, protograph_threshold
from ....golden.analysis.transfer import PRIORS
from ....golden.codes.protographs import Protograph
from ....golden.decoders import decode_ldpc
from ....numerics.arrays import Floats
from ....numerics.errors import InputError, require_choice, require_range
from ...design import Design
from ...stages.kinds.ldpc import LdpcDecoder
from ...stages.traits import Trait
from .graphs import binary_code, ensemble_of, graph_of, protograph_of
from .outcomes import Method, Threshold
from .probes import MAX_SAMPLES, Bench
from .rates import rate_or_codes

#: What the courses beside a threshold are drawn for.
COURSE_OFFSETS_DB = (-0.1, 0.05, 0.2)


def decoding_threshold(
    design: Design,
    method: Method | None = None,
    *,
    as_designed: bool = False,
    samples: int | None = None,
    seed: int = 0,
) -> Threshold:
    """By density evolution; or protograph EXIT for punctured, coupled and non-binary codes.

    The receiver is ideal: exact BCJR and sum-product, with whole feedback. ``as_designed`` takes
    the design's own detector, feedback and check rule instead.
    """
    if design.code and Trait.SYMBOL_CODE in design.code.gives:
        from .symbols import non_binary_threshold

        require_choice("the method for a non-binary code", method, (None, "protograph"))
        return non_binary_threshold(design, as_designed=as_designed, samples=samples, seed=seed)
    if method is None:
        method = "protograph" if isinstance(graph_of(design), Protograph) else "density-evolution"
    require_choice("the method", method, get_args(Method))
    graph = protograph_of(design) if method == "protograph" else ensemble_of(design)
    bench = Bench(design, graph.rate, as_designed, seed)
    samples = default_samples(bench) if samples is None else samples
    if method != "density-evolution":
        _require_sum_product(bench)
    if isinstance(graph, Protograph):
        snr_db = protograph_threshold(graph, bench.transfer(samples))
    elif method == "exit":
        snr_db = exit_charts.exit_threshold(graph, bench.transfer(samples))
    else:
        channel_at = partial(bench.density_map, samples=samples)
        tolerance_db = 1e-3 if bench.is_memoryless else 8e-3
        snr_db = _evolution(bench).threshold(channel_at, bench.start_db, tolerance_db)
    variance = bench.noise_variance(snr_db)
    return Threshold(
        snr_db=snr_db,
        snr_definition=design.channel.snr_label,
        sigma=variance and math.sqrt(variance),
        rate=graph.rate,
        method=method,
    )


def error_courses(
    design: Design,
    found: Threshold,
    *,
    as_designed: bool = False,
    samples: int | None = None,
    seed: int = 0,
) -> dict[float, Floats | list[float]]:
    """For some SNRs about a threshold, what is left after each iteration: the error rate of the
    messages in density evolution, and otherwise the information that the decoder still lacks."""
    bench = Bench(design, found.rate, as_designed, seed)
    samples = default_samples(bench) if samples is None else samples

    def course(snr_db: float) -> Floats | list[float]:
        if found.method == "density-evolution":
            return _evolution(bench).run(bench.density_map(snr_db, samples)).error_rates
        detector = bench.transfer(samples)(snr_db)
        if found.method == "exit":
            return 1 - exit_charts.asymptotic_chart(ensemble_of(design), detector).trajectory()
        return 1 - protograph_history(protograph_of(design), detector)[:, 0]

    return {snr_db: course(snr_db) for snr_db in (found.snr_db + d for d in COURSE_OFFSETS_DB)}


def asymptotic_exit_chart(
    design: Design,
    snr_db: float,
    *,
    as_designed: bool = False,
    samples: int | None = None,
    seed: int = 0,
) -> AsymptoticChart:
    """The bits with the detector, against the checks."""
    require_range("the SNR in dB", snr_db, -100, 100)
    ensemble = ensemble_of(design)
    bench = Bench(design, ensemble.rate, as_designed, seed)
    _require_sum_product(bench)
    transfer = bench.transfer(default_samples(bench) if samples is None else samples)
    return exit_charts.asymptotic_chart(ensemble, transfer(snr_db))


def finite_exit_chart(
    design: Design, snr_db: float, *, as_designed: bool = False, frames: int = 100, seed: int = 0
) -> FiniteChart:
    """The detector against the whole decoder, with the design's schedule and iterations."""
    require_range("the SNR in dB", snr_db, -100, 100)
    code = binary_code(design)
    require_range("the number of sectors", frames, 8, max(MAX_SAMPLES // code.n, 8))
    bench = Bench(design, rate_or_codes(design), as_designed, seed)
    keys = _decoder_keys(bench) | _decoder(design).model_dump(include={"schedule", "iterations"})
    decode = partial(decode_ldpc, LdpcParameters(code=code, early_stop=False, **keys))
    probe = bench.probe(snr_db, frames, code.written_bits).with_feedback(bench.feedback_scale)
    return FiniteChart(
        exit_charts.measured_band(probe, PRIORS, seed),
        exit_charts.decoder_band(code, decode, sectors=frames, seed=seed),
    )


def default_samples(bench: Bench) -> int:
    """A page's detector is many times slower than a track's."""
    return 1 << (17 if bench.is_page else 20)


def _decoder(design: Design) -> LdpcDecoder:
    if not (design.decoder and design.decoder.is_plain) or design.decoder.plugin:
        raise InputError('this analysis needs decoder.kind = "ldpc", with a rule of our own')
    return cast(LdpcDecoder, design.decoder)


def _decoder_keys(bench: Bench) -> dict[str, Any]:
    if not bench.as_designed:
        return {"rule": "sum-product"}
    return _decoder(bench.design).model_dump(include={"rule", "scale", "offset"})


def _evolution(bench: Bench) -> DensityEvolution:
    return DensityEvolution(ensemble_of(bench.design), **_decoder_keys(bench))


def _require_sum_product(bench: Bench) -> None:
    if (rule := _decoder_keys(bench)["rule"]) != "sum-product":
        raise InputError(
            f"asymptotic EXIT analysis knows only sum-product, not {rule}; density evolution and "
            "the finite-length chart take any rule"
        )
