"""A study's files: the design, a page that needs no other file, and its tables as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...files.output import write_atomically
from ..design.design import write_design
from ..reports.plots import picture
from ..reports.templating import data_uri, render
from ..results.display import estimate_text, in_decibels
from . import figures, tables
from .confirmation import Confirmed
from .evidence import Candidate
from .result import Quantization

DESIGN_FILE = "design.toml"

_CANDIDATE_COLUMNS = (
    *("fer", "loss_db", "loss_low_db", "loss_high_db", "sectors", "failed"),
    *("luts", "memory_bits", "area", "changes", "multipliers"),
)


def write_files(result: Quantization, folder: Path) -> list[Path]:
    """All but the design, which was written when it won. Lists that first."""
    texts = {"report.html": _page(result), **_sheets(result)}
    written = [write_atomically(folder / name, text) for name, text in texts.items()]
    return [folder / DESIGN_FILE, *written, folder / "results.csv"]


def verdict(winner: Confirmed) -> list[str]:
    loss, where = winner.loss, ", at the worst corner" * (len(winner.corners) > 1)
    worst, met = max(winner.corners, key=lambda each: each.floor_excess), ("NOT met", "met")
    lines = [
        f"Loss at a failure rate of {loss.target_fer:g}{where}: {in_decibels(loss.db)}.",
        f"The budget of {winner.budget_db:g} dB is {met[winner.excess_db <= 0]}.",
    ]
    if floor := worst.floor:
        if floor.at_least and floor.fer.low <= (worst.floor_fer or 0):
            met = ("NOT shown to be met", "met")
        lines += [
            f"Failure rate at {floor.snr_db:g} dB{where}: {estimate_text(floor.point)}.",
            f"The limit of {worst.floor_fer:g} is {met[worst.floor_excess <= 1]}.",
        ]
    return lines + ["This is the best design that was found."] * (not winner.met)


def whole_verdict(result: Quantization) -> list[str]:
    """With the floor, also where it had no limit."""
    lines, floor = verdict(result.confirmed), result.floor
    if floor and not result.corners[0].floor:
        lines.append(
            f"Failure rate at {floor.deep.snr_db:g} dB: {estimate_text(floor.deep.point)}, where "
            f"the waterfall alone would give {floor.deep_expected_fer:.0e}."
        )
    return lines


def write_winner(winner: Confirmed, folder: Path) -> Path:
    remarks = ["From `readchan quantize`.", *verdict(winner)]
    return write_design(folder / DESIGN_FILE, winner.design, remarks)


def _page(result: Quantization) -> str:
    loss, budget_db = result.loss, result.max_loss_db
    winner = Candidate(
        changes={}, cost=result.cost, fer=loss.target_fer, loss_db=loss.db, sectors=0, failed=0
    )
    tested = [each for each in result.candidates if each.fer == loss.target_fer and each.complete]
    named = {"golden": "given", "fixed": "result"}
    found = [*result.floor.sampled, result.floor.deep] if result.floor else []

    def renamed(points: Iterable[Any]) -> list[Any]:
        return [replace(p, experiment=replace(p.experiment, name=named[p.model])) for p in points]

    pictures = {
        "front": figures.front_figure(result.front, tested, winner, budget_db),
        "widths": figures.widths_figure(result.widths, budget_db),
        "histograms": figures.histograms_figure(result.probes),
        "curves": picture(renamed(result.points), "svg", estimates=renamed(e.point for e in found)),
    }
    return render(
        "quantization.html.j2",
        result=result,
        verdict=whole_verdict(result),
        tables=tables,
        pictures={name: data_uri(data) for name, data in pictures.items()},
    )


def _sheets(result: Quantization) -> dict[str, str]:
    widths = (*result.widths, *result.one_bit_less)
    probe_columns = "least", "most", "saturated", "zero", "error_rms", "golden_rms"
    return {
        "front.csv": _csv(_CANDIDATE_COLUMNS, map(_cells, result.front)),
        "widths.csv": _csv(
            ("signal", "format", "bits", *_CANDIDATE_COLUMNS),
            ((w.signal, w.format, w.bits, *_cells(w.candidate)) for w in widths),
        ),
        "candidates.csv": _csv(_CANDIDATE_COLUMNS, map(_cells, result.candidates)),
        "breakdown.csv": _csv(
            ("cause", "part", *_CANDIDATE_COLUMNS[:4]),
            (
                (
                    p.cause,
                    p.name,
                    result.screening_fer,
                    *(vars(p.db).values() if p.db else [""] * 3),
                )
                for p in result.breakdown
            ),
        ),
        "signals.csv": _csv(
            ("signal", "format", *probe_columns),
            ((p.signal, p.format, *(getattr(p, c) for c in probe_columns)) for p in result.probes),
        ),
        "histograms.csv": _csv(
            ("signal", "value", "count"),
            ((p.signal, *entry) for p in result.probes for entry in p.histogram.items()),
        ),
    }


def _cells(candidate: Candidate) -> Iterator[object]:
    cost = candidate.cost
    yield from (candidate.fer, *(round(db, 4) for db in vars(candidate.loss_db).values()))
    yield from (candidate.sectors, candidate.failed, cost.luts, cost.memory_bits)
    yield from (round(cost.area, 1), tables.changes_text(candidate), cost.multipliers)


def _csv(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()
