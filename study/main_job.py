"""The main job: from a design to curves, loss, Verilog, cosimulation and a report."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..cosim import tools
from ..cosim.side_by_side import side_by_side
from ..cosim.simulators.checking import Check, why_unavailable
from ..files.output import make_folder, write_atomically
from ..numerics.errors import InputError
from . import rtl
from .analyses.loss import DEFAULT_ERRORS, Loss, NoCrossing, RequiredSnr, required_snr
from .chain import Chain
from .design import Design
from .design.arguments import one_or_more
from .reports.run_page import RunResult, report_page
from .results import Point, read_estimates
from .rtl.cores import MAIN_CORES
from .rtl.verification import default_simulator
from .runner import Limits, Runner
from .runner.pools import available_cores
from .runner.session import Progress
from .runner.tasks import prepare
from .stages.traits import Model, Trait
from .tuning.mistuning import mistuning

_MODELS: tuple[Model, ...] = ("golden", "fixed")
_MOST_POINTS_ABOVE = 8
#: Settings are judged where more than this share of the sectors fails.
_MOSTLY = 0.5
#: About the width of a waterfall.
_NEAR_DB = 1.0
#: Sectors at each SNR. Icarus and Amaranth's simulator take seconds for one.
_SECTORS = {"verilated": 64, "verilator": 4, "icarus": 1, "amaranth": 1}
#: The failure rate and the failures to count by default. A page takes a thousand times as long.
_TRACK_EFFORT, _PAGE_EFFORT = (1e-2, DEFAULT_ERRORS), (0.1, 40)
#: A long sector's curve is so steep that fewer failures place it as well.
_LONG_SECTOR_BITS, _LONG_SECTOR_ERRORS = 1 << 15, 40


def run(
    design: Design,
    out: str | Path,
    *,
    target_fer: float | None = None,
    min_errors: int | None = None,
    seed: int = 0,
    simulators: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: tools.Progress = tools.quietly,
    point_progress: Progress | None = None,
) -> RunResult:
    """Fill a folder with ``report.html``, ``results.csv``, the expanded design and ``rtl/``.

    Counts that the folder already holds are continued, and its estimates are drawn.
    ``simulators`` is by default the best one that is installed.
    ``target_fer`` and ``min_errors`` are 0.01 and 200; 0.01 and 40 for sectors of 32,768 written
    bits or more; and 0.1 and 40 for pages.
    A design that has only a golden model gets that model's curve.
    ``workers`` cores are checked at once, so several threads may call ``progress``.
    """
    is_page = Trait.PAGE in design.channel.gives
    usual_fer, usual_errors = _PAGE_EFFORT if is_page else _TRACK_EFFORT
    if Chain(design, model="golden").channel_bits >= _LONG_SECTOR_BITS:
        usual_errors = _LONG_SECTOR_ERRORS
    target_fer = usual_fer if target_fer is None else target_fer
    min_errors = usual_errors if min_errors is None else min_errors
    models, cores, notes = _scope(design)
    simulators = one_or_more(simulators)
    for core in cores:
        rtl.build_core(design, core)  # refuses what hardware cannot do, before any time is spent
    for simulator in simulators:
        if reason := why_unavailable(simulator):
            raise tools.ToolError(reason)
    if cores and not simulators:
        simulators = [default_simulator()]
        if simulators == ["amaranth"]:
            notes.append(
                "Amaranth's own simulator checked the circuits, so the Verilog files themselves "
                f"were not run. {why_unavailable('verilator')}."
            )
    folder = make_folder(out)
    results = folder / "results.csv"

    with Runner(
        out=results, workers=workers, scheduler=scheduler, progress=point_progress
    ) as runner:
        progress(f"Setting up {' and '.join(models)}; a first run also compiles kernels")
        jobs = (runner.job(design, m, design.design_snr_db, seed, checked=False) for m in models)
        runner.map(prepare, [(job,) for job, _ in jobs])
        crossings = []
        try:
            for model in models:
                progress(f"Finding where the {model} curve falls to {target_fer:g}")
                crossings.append(
                    required_snr(
                        runner, design, target_fer, model=model, min_errors=min_errors, seed=seed
                    )
                )
        except NoCrossing as error:
            crossings = []
            notes.append(f"There is no loss figure: {error}.")
        if crossings and cores and (far := _far_from_curve(design, cores, crossings[-1])):
            notes.append(far)
        loss = Loss(target_fer, *crossings) if len(crossings) == 2 else None
        limits = Limits(min_errors=min_errors, max_frames=math.ceil(2 * min_errors / target_fer))
        progress("Filling in the curves")
        points = _curves(runner, design, models, crossings, limits, seed)
        failing = [p.snr_db for p in points if p.model == models[-1] and p.fer.value > _MOSTLY]
        if failing and not is_page:
            progress("Checking the settings")
            if fault := mistuning(runner, design, models[-1], max(failing), seed):
                notes.append(f"Warning: {fault}.")

    files = [results, _write_design(design, folder)]
    snrs = [point.snr_db for point in points if point.model == "fixed"]
    sectors = dict.fromkeys(_SECTORS, 1) if is_page else _SECTORS

    def checks_once_written() -> Iterator[Callable[[], Check]]:
        for core in cores:
            files.extend(rtl.generate(design, core, folder / "rtl", progress=progress))
            progress(f"Checking {core} on {' and '.join(simulators)}")
            for simulator in simulators:
                yield partial(
                    rtl.verify,
                    design,
                    core,
                    simulator=simulator,
                    frames=sectors[simulator],
                    # Where sectors fail, and where they decode.
                    snr_db=[min(snrs) - 1, max(snrs)],
                    seed=seed,
                    corner_cases=sectors[simulator] > 1,
                    waveform=folder / f"mismatch_{core}_{simulator}.vcd",
                    progress=progress,
                )

    # Amaranth's simulator is no outside program: a thread would neither speed it up nor stop it.
    threads = 1 if "amaranth" in simulators else workers or available_cores()
    checks = side_by_side(checks_once_written(), threads)
    checks.sort(key=lambda check: simulators.index(check.simulator))
    keys = {point.experiment.key for point in points}
    result = RunResult(
        design=design,
        seed=seed,
        target_fer=target_fer,
        points=points,
        estimates=[each for each in read_estimates(results) if each.experiment.key in keys],
        loss=loss,
        checks=checks,
        files=files,
        notes=notes,
    )
    progress("Writing the report")
    report = write_atomically(folder / "report.html", report_page(result, folder))
    return replace(result, files=[report, *files])


def _scope(design: Design) -> tuple[tuple[Model, ...], list[str], list[str]]:
    """The design's models and cores, and a note if it lacks some."""
    Chain(design, model="golden")
    try:
        cores = Chain(design).hardware.cores(MAIN_CORES)
    except InputError as error:
        return ("golden",), [], [f"There is no loss figure and no Verilog: {error}."]
    return _MODELS, cores, [] if cores else ["No core does this design's work, so no Verilog."]


def _far_from_curve(design: Design, cores: list[str], crossing: RequiredSnr) -> str | None:
    """The curve's receiver is set anew at each SNR, and the Verilog's only once."""
    own_db, curve_db = design.design_snr_db, crossing.snr_db.value
    is_retrained = cores != ["ldpc"] and getattr(design.equalizer, "retrain", True)
    if not is_retrained or abs(curve_db - own_db) <= _NEAR_DB:
        return None
    cure = f"set equalizer.design_snr_db = {curve_db:.1f}"
    if not design.equalizer:
        cure = f"drive cfg_noise_scale for that SNR, or add an [equalizer] and {cure}"
    return (
        f"Warning: the Verilog's settings after reset are for {own_db:g} dB, but the curve lies at "
        f"{curve_db:.1f} dB; {cure}."
    )


def _write_design(design: Design, folder: Path) -> Path:
    # Named so that it cannot replace a user's own design.toml in that folder.
    return write_atomically(folder / "design.expanded.toml", design.to_toml())


def _curves(
    runner: Runner,
    design: Design,
    models: tuple[Model, ...],
    crossings: list[RequiredSnr],
    limits: Limits,
    seed: int,
) -> list[Point]:
    """The models at the same SNRs: those around the target, and on up the waterfall."""

    def each(snr_db: float) -> list[Point]:
        return [runner.point(design, snr_db, limits, model=model, seed=seed) for model in models]

    if crossings:
        snrs = {point.snr_db for crossing in crossings for point in crossing.points}
        step = 2 * (crossings[0].points[1].snr_db - crossings[0].points[0].snr_db)
        snrs.add(round(max(snrs) + step / 2, 6))
    else:
        step = 2.0
        snrs = {design.design_snr_db + step * index for index in range(4)}
    points = [point for snr_db in sorted(snrs, reverse=True) for point in each(snr_db)]
    for _ in range(_MOST_POINTS_ABOVE):
        if min(point.fer.value for point in points[-len(models) :]) > 0.5:
            break
        points += each(points[-1].snr_db - step)
    return sorted(points, key=lambda point: (_MODELS.index(point.model), point.snr_db))
