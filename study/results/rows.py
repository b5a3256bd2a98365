"""One row of a results file: the counts of one range of sectors, or an estimate."""

import json
import math
import re
import zlib
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...numerics.errors import InputError
from .counts import Counts
from .estimates import EstimatedPoint
from .experiment import Experiment

#: Of a row of counts, and of one that holds an estimate.
FORMAT, ESTIMATE_FORMAT = 1, 2
COLUMNS = (
    *("format", "key", "name", "model", "snr_db", "seed", "first_sector", "frames"),
    *("frame_errors", "bits", "bit_errors", "raw_bits", "raw_bit_errors", "undetected_errors"),
    *("seconds", "cpu_seconds", "squares", "iterations", "bursts", "failed_sectors"),
    *("description", "check"),
)
# These repeat what the description says, for people and their own scripts. They are not read.
DERIVED_COLUMNS = ("name", "model", "bits", "raw_bits")
CHECK_LENGTH = 9

_PLAIN_COUNTS = ("frames", "frame_errors", "bit_errors", "raw_bit_errors", "undetected_errors")
_GROUPED_DIGITS = re.compile(r"\d{1,3}(\D{1,3}\d{3})+")


@dataclass(frozen=True, kw_only=True)
class Row:
    """``description`` is empty, or that of the experiment."""

    key: str
    snr_db: float
    seed: int
    first_sector: int
    counts: Counts = field(default_factory=Counts)
    failed_sectors: tuple[int, ...] = ()
    description: Mapping[str, Any] = field(default_factory=dict)
    #: It is stored within the description, so that files with the same columns can hold it.
    estimate: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of_estimate(cls, point: EstimatedPoint) -> "Row":
        return cls(
            key=point.experiment.key,
            snr_db=point.snr_db,
            seed=point.seed,
            first_sector=0,
            description=point.experiment.description(),
            estimate=point.stored(),
        )

    @property
    def sectors(self) -> range:
        return range(self.first_sector, self.first_sector + self.counts.frames)


def _json(value: object) -> str:
    # A spreadsheet that splits at semicolons would start a new cell, perhaps a formula, at one.
    return json.dumps(value, separators=(",", ":")).replace(";", "\\u003b")


def _checked_cells(row: Row) -> dict[str, str]:
    counts = row.counts
    described = {"estimate": row.estimate, **row.description} if row.estimate else row.description
    return {
        "format": str(ESTIMATE_FORMAT if row.estimate else FORMAT),
        "key": row.key,
        "snr_db": repr(row.snr_db),
        "seed": str(row.seed),
        "first_sector": str(row.first_sector),
        **{name: str(getattr(counts, name)) for name in _PLAIN_COUNTS},
        "squares": _json([counts.bit_error_squares, counts.raw_bit_error_squares]),
        "iterations": _json(counts.iterations),
        "bursts": _json(counts.bursts),
        "failed_sectors": _json(row.failed_sectors),
        "description": _json(described) if described else "",
    }


def _check(cells: Mapping[str, str]) -> str:
    # The letter keeps a spreadsheet from taking it for a number.
    return f"x{zlib.crc32(','.join(cells.values()).encode()):08x}"


def format_row(row: Row, experiment: Experiment) -> dict[str, str]:
    """The row's cells, all ASCII, none of which a spreadsheet would evaluate."""
    cells = _checked_cells(row)
    return cells | {
        "name": _harmless(experiment.name),
        "model": _harmless(experiment.model),
        "bits": str(row.counts.frames * experiment.user_bits),
        "raw_bits": str(row.counts.frames * experiment.channel_bits),
        "seconds": f"{row.counts.seconds:.6f}",
        "cpu_seconds": f"{row.counts.cpu_seconds:.6f}",
        "check": _check(cells),
    }


def _harmless(text: str) -> str:
    return re.sub(r"^[^A-Za-z0-9]|[^A-Za-z0-9 .+-]", "_", text)


def parse_row(cells: Mapping[str, str]) -> Row:
    """Read cells however a spreadsheet spelt their numbers; the check proves them unchanged."""

    def read(column: str, parse: Any) -> Any:
        try:
            return parse(cells[column])
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            raise InputError(f"{column} is {cells[column][:40]!r}, which cannot be read") from None

    if (version := read("format", _integer)) not in (FORMAT, ESTIMATE_FORMAT):
        raise NewerFormatError(
            f"its format is {version}, not {FORMAT} or {ESTIMATE_FORMAT}; upgrade readchan to "
            "read it"
        )
    described = read("description", lambda text: dict(json.loads(text or "{}")))
    row = Row(
        key=cells["key"].lower(),
        snr_db=read("snr_db", _real),
        seed=read("seed", _integer),
        first_sector=read("first_sector", _integer),
        counts=Counts(
            **{name: read(name, _integer) for name in _PLAIN_COUNTS},
            **read("squares", _squares),
            iterations=read("iterations", _histogram),
            bursts=read("bursts", _histogram),
            seconds=read("seconds", _real),
            cpu_seconds=read("cpu_seconds", _real),
        ),
        failed_sectors=read("failed_sectors", lambda text: tuple(map(int, json.loads(text)))),
        estimate=described.pop("estimate", {}),
        description=described,
    )
    if _check(_checked_cells(row)) != cells["check"].lower():
        raise InputError(
            "its values are not those that were written (were they edited or rounded?)"
        )
    return row


class NewerFormatError(InputError):
    """The row is not damaged, but written by a later release."""


def _integer(text: str) -> int:
    if _GROUPED_DIGITS.fullmatch(text):
        return int(re.sub(r"\D", "", text))
    return int(text) if text.isdigit() else round(_real(text))


def _real(text: str) -> float:
    # The last point or comma is the decimal mark, and any earlier ones group digits.
    value = float(re.sub(r"[.,](?=.*[.,])|[ ']", "", text).replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _squares(text: str) -> dict[str, int]:
    user, raw = json.loads(text)
    return {"bit_error_squares": int(user), "raw_bit_error_squares": int(raw)}


def _histogram(text: str) -> dict[int, int]:
    return {int(value): int(count) for value, count in json.loads(text).items()}


def disjoint(rows: Iterable[Row]) -> list[Row]:
    """Of rows from one point and seed, those that cover most sectors with none covered twice.

    A row cannot be split, so this is weighted interval scheduling. The result is in sector order.
    """
    ordered = sorted((row for row in rows if row.counts.frames), key=lambda row: row.sectors.stop)
    stops = [row.sectors.stop for row in ordered]
    ended_before = [bisect_right(stops, row.first_sector) for row in ordered]
    covered = [0]
    for row, earlier in zip(ordered, ended_before, strict=True):
        covered.append(max(covered[-1], covered[earlier] + row.counts.frames))
    chosen, left = [], len(ordered)
    while left:
        if covered[left] == covered[left - 1]:
            left -= 1
        else:
            chosen.append(ordered[left - 1])
            left = ended_before[left - 1]
    return chosen[::-1]
