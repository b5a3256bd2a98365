"""A design's RTL against its fixed model."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ... import cosim
from ...cosim import Check, Core, Stimulus, Traffic, tools
from ...cosim.simulators.checking import why_unavailable
from ...files.output import marked
from ...numerics.errors import InputError, require_range
from ..chain import Chain
from ..design import Design
from ..design.arguments import as_snrs
from ..results import EstimatedPoint, Point, read_estimates, read_results
from ..results.failures import failures_path, read_failures
from ..stages.cores import core_of
from .cores import core_names
from .stimuli import (
    chains_by_code,
    corner_stimulus,
    kept_stimulus,
    misframed_stimulus,
    mixed_stimulus,
    sector_stimulus,
)

MAX_FRAMES = 10_000_000

_SECTORS_IN_A_RUN = 256
_LATEST_RESET = 4000
#: For a core whose input has a clock of its own: a faster one and a slower one, in turn.
_ADC_PERIODS = (0.731, 1.273)
_Runs = Iterator[tuple[Stimulus, Traffic]]


def default_simulator() -> str:
    return next(name for name in ("verilator", "icarus", "amaranth") if not why_unavailable(name))


def verify(
    design: Design,
    core: str,
    *,
    simulator: str | None = None,
    frames: int = 4,
    snr_db: float | Iterable[float] | None = None,
    seed: int = 0,
    corner_cases: bool = False,
    rtl: Sequence[str | Path] = (),
    top: str | None = None,
    waveform: str | Path | None = None,
    progress: tools.Progress = tools.quietly,
) -> Check:
    """Run sectors 0 to ``frames`` − 1 at each SNR through a core, and compare every output.

    Half go back to back; the others meet gaps, stalls and a reset in mid-sector. In a turbo
    design they take turns in which pass the core sees. ``corner_cases`` adds seven sectors of
    all-zero, full-scale, tied and random words; and where ``tlast`` counts, a short packet, a long
    one and a right one. With several codes each sector draws one. ``rtl`` names Verilog files to
    check instead.
    """
    require_range("frames", frames, 1, MAX_FRAMES)
    nominal = Chain(design)
    built = core_of(nominal.hardware, core)
    snrs = [None] if snr_db is None else as_snrs(snr_db)
    systems = [nominal if snr is None else Chain(design, snr_db=snr) for snr in snrs]

    def runs() -> _Runs:
        most_passes = nominal.setup.turbo.iterations
        for system in systems:
            sectors = [(n, n % most_passes + 1) for n in range(frames)]
            stimulus_of = partial(sector_stimulus, system, core, seed)
            if built.codes:
                stimulus_of = partial(mixed_stimulus, chains_by_code(system), built, seed)
            yield from _runs(built, system, stimulus_of, seed, sectors, progress)
        if corner_cases:
            like = sector_stimulus(systems[0], core, seed, [0], [1])
            traffic = Traffic(gaps=0.05, stalls=0.05, seed=seed)
            yield corner_stimulus(built, like, seed), traffic
            if built.is_framed:
                yield misframed_stimulus(built, like), traffic

    return cosim.check(
        built,
        runs(),
        simulator or default_simulator(),
        rtl=rtl,
        top=top,
        waveform=waveform,
        progress=progress,
    )


def _runs(
    core: Core,
    system: Chain,
    stimulus_of: Callable[[Sequence[int], Sequence[int]], Stimulus],
    seed: int,
    sectors: list[tuple[int, int]],
    progress: tools.Progress,
) -> _Runs:
    size = min(-(-len(sectors) // 2), _SECTORS_IN_A_RUN)
    for index, first in enumerate(range(0, len(sectors), size)):
        if len(sectors) > 2 * size:
            progress(f"{core.name} at {system.snr_db:g} dB: sector {first:,} of {len(sectors):,}")
        numbers, passes = zip(*sectors[first : first + size], strict=True)
        stimulus = stimulus_of(numbers, passes)
        beats = next(iter(stimulus.inputs.values())).shape[1] // core.interface.input.data[0].count
        reset_at = max(beats // 2, min(core.component.latency_cycles // 8, _LATEST_RESET), 1)
        rough = Traffic(gaps=0.15, stalls=0.2, reset_at=reset_at, seed=(seed + index) % (1 << 31))
        traffic = rough if index % 2 or len(sectors) == 1 else Traffic()
        yield stimulus, replace(traffic, adc_period=_ADC_PERIODS[index % len(_ADC_PERIODS)])


def replay(
    results: str | Path,
    core: str | None = None,
    *,
    design: Design | None = None,
    simulator: str | None = None,
    rtl: Sequence[str | Path] = (),
    top: str | None = None,
    waveform: str | Path | None = None,
    progress: tools.Progress = tools.quietly,
) -> list[Check]:
    """Run the failed sectors that a results file lists through RTL: a check for each design in it.

    Those that its estimates found are run too, from the ADC words that are kept beside it.
    ``core`` is by default the one that covers most of the receiver. One that sits inside the turbo
    loop sees each pass of each sector. With ``design``, only that design's sectors are run.
    """
    every: list[Point | EstimatedPoint] = [*read_results(results), *read_estimates(results)]
    points = [point for point in every if point.model != "golden"]
    if design:
        points = [point for point in points if point.experiment.is_of(design)]
    if not points:
        raise InputError(
            f"{results} holds no fixed or RTL results"
            + (f" of {design.name} as it is now" if design else "")
        )
    points = [point for point in points if _has_failures(results, point)]
    keys = dict.fromkeys(point.experiment.key for point in points)
    if not keys:
        raise InputError(f"{results} lists no failed sectors, so there is nothing to replay")
    checks = []
    for key in keys:
        curve = [point for point in points if point.experiment.key == key]
        simulated = design or curve[0].experiment.design()
        if not curve[0].experiment.is_of(simulated):
            raise InputError(
                f"the results of {simulated.name} come from another matrix or another release; "
                "simulate them again, or name their design"
            )
        built = core_of(Chain(simulated).hardware, core or widest_core(simulated))
        runs = _failed_runs(built, simulated, results, curve, progress)
        checks.append(
            cosim.check(
                built,
                runs,
                simulator or default_simulator(),
                rtl=rtl,
                top=top,
                waveform=marked(waveform, key) if waveform and len(keys) > 1 else waveform,
                progress=progress,
            )
        )
    return checks


def widest_core(design: Design) -> str:
    detector = (design.detector and design.detector.cores and design.detector.core) or "sova"
    return core_names(design, ("channel", "ldpc", detector))[0]


def _has_failures(results: str | Path, point: Point | EstimatedPoint) -> bool:
    if isinstance(point, Point):
        return any(point.failed_sectors.values())
    if not (is_kept := (path := failures_path(results, point)).exists()) and point.fer.value:
        warnings.warn(f"{path} is missing, so that estimate's failures are not run", stacklevel=2)
    return is_kept


def _failed_runs(
    core: Core,
    design: Design,
    results: str | Path,
    points: list[Point | EstimatedPoint],
    progress: tools.Progress,
) -> _Runs:
    in_loop = core.name in ("ldpc", "bcjr", "sova")
    for point in points:
        system = Chain(design, snr_db=point.snr_db)
        passes = range(1, (system.setup.turbo.iterations if in_loop else 1) + 1)
        sources: list[tuple[Any, int, Sequence[int]]]
        if isinstance(point, Point):
            by_seed = point.failed_sectors.items()
            sources = [
                (partial(sector_stimulus, system, core.name, s), s, own) for s, own in by_seed
            ]
        else:
            kept = read_failures(failures_path(results, point))
            sources = [(partial(kept_stimulus, system, core.name, kept), 0, range(len(kept.adc)))]
        for stimulus_of, seed, failed in sources:
            if sectors := [(n, number) for n in failed for number in passes]:
                yield from _runs(core, system, stimulus_of, seed, sectors, progress)
