"""The main job's result as one HTML page that needs no other file."""

from dataclasses import dataclass
from pathlib import Path

from ...cosim import Check
from ..analyses.loss import Loss
from ..chain import Chain
from ..design import Design
from ..results import EstimatedPoint, Point
from ..results.curves import gather_curves
from ..results.display import COLUMNS, estimate_text, point_cells
from ..stages.traits import Trait
from .page_pictures import page_pictures
from .plots import picture
from .templating import data_uri, render


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """``loss`` is None without two curves that reach the target. ``notes`` tell what is missing."""

    design: Design
    seed: int
    target_fer: float
    points: list[Point]
    estimates: list[EstimatedPoint]
    loss: Loss | None
    checks: list[Check]
    files: list[Path]
    notes: list[str]


def report_page(result: RunResult, folder: Path) -> str:
    plots = {
        "Sector failure rate": data_uri(picture(result.points, "svg", estimates=result.estimates)),
        "Bit error rate": _embedded(result.points, "ber"),
    }
    if result.loss:
        near_target = [result.loss.golden.points[0], result.loss.fixed.points[0]]
        if result.design.code:
            plots["Decoder iterations"] = _embedded(near_target, "iterations")
        plots["Error bursts"] = _embedded(near_target, "bursts")
    page_title, page_plots = _one_page(result)
    return render(
        "report.html.j2",
        result=result,
        system=Chain(result.design, model="golden"),
        page_title=page_title,
        page_plots=page_plots,
        plots=plots,
        curves=gather_curves(result.points, result.estimates),
        columns=COLUMNS,
        cells=point_cells,
        estimate_text=estimate_text,
        files=[file.relative_to(folder).as_posix() for file in result.files],
    )


def _one_page(result: RunResult) -> tuple[str, dict[str, str]]:
    """Pictures of a page that failed at the highest SNR, or else of the first one there."""
    if Trait.PAGE not in result.design.channel.gives:
        return "", {}
    golden = [point for point in result.points if point.model == "golden"]
    point = max(golden, key=lambda p: (bool(p.failed_sectors.get(result.seed)), p.snr_db))
    sector = next(iter(point.failed_sectors.get(result.seed, ())), 0)
    system = Chain(result.design, model="golden", snr_db=point.snr_db)
    return f"Page {sector} at {point.snr_db:g} dB, in the golden model", {
        caption: data_uri(file, "png")
        for caption, file in page_pictures(system, result.seed, sector).items()
    }


def _embedded(points: list[Point], kind: str) -> str:
    return data_uri(picture(points, "svg", kind=kind))
