"""The main job's result as one HTML page that needs no other file."""

from pathlib import Path
from typing import TYPE_CHECKING

from .page_pictures import page_pictures
from .plots import picture
from .results import Point
from .results.curves import gather_curves
from .results.display import COLUMNS, point_cells
from .systems import build_system
from .systems.page import PageSystem
from .templating import data_uri, render

if TYPE_CHECKING:
    from .main_job import RunResult


def report_page(result: "RunResult", folder: Path) -> str:
    plots = {
        "Sector failure rate": _embedded(result.points, "fer"),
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
        system=build_system(result.design, model="golden"),
        page_title=page_title,
        page_plots=page_plots,
        plots=plots,
        curves=gather_curves(result.points),
        columns=COLUMNS,
        cells=point_cells,
        files=[file.relative_to(folder).as_posix() for file in result.files],
    )


def _one_page(result: "RunResult") -> tuple[str, dict[str, str]]:
    """Pictures of a page that failed at the highest SNR, or else of the first one there."""
    if not isinstance(build_system(result.design, model="golden"), PageSystem):
        return "", {}
    golden = [point for point in result.points if point.model == "golden"]
    point = max(golden, key=lambda p: (bool(p.failed_sectors.get(result.seed)), p.snr_db))
    sector = next(iter(point.failed_sectors.get(result.seed, ())), 0)
    system = build_system(result.design, model="golden", snr_db=point.snr_db)
    assert isinstance(system, PageSystem)
    return f"Page {sector} at {point.snr_db:g} dB, in the golden model", {
        caption: data_uri(file, "png")
        for caption, file in page_pictures(system, result.seed, sector).items()
    }


def _embedded(points: list[Point], kind: str) -> str:
    return data_uri(picture(points, "svg", kind=kind))
