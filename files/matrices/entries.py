"""Matrices that list their ones, or spell out every entry."""

import re
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Integers
from ...numerics.errors import InputError
from ...numerics.parity_check import ParityCheck
from .blanks import require_filled
from .numbers import Lines

_LABELLED = re.compile(r"(nc|mc|nnz|puncture|shorten)\b[^:]*:([0-9 ]*)", re.IGNORECASE)
_COLUMN_FIRST = re.compile(r"col\w* +row\w*\b", re.IGNORECASE)


def looks_like_pairs(lines: Lines) -> bool:
    lengths = lines.lengths
    if len(lines) > 2 and lengths[0] in (2, 3) and (lengths[1:] == 2).all():
        return True
    return len(lines) > 3 and (lengths == 3).all() and (lines.table(1)[:, 2] == 1).all()


def parse_pairs(lines: Lines) -> ParityCheck:
    """Row and column of each one, from 0 if any index is 0 and otherwise from 1.

    The size may stand on the first line, or as ``nc:`` and ``mc:`` lines.
    """
    labelled = {
        match[1].lower(): [int(number[:12]) for number in match[2].split()]
        for match in map(_LABELLED.fullmatch, lines.text)
        if match
    }
    first, rest = lines[0].tolist(), lines.table(1)[:, :2]
    if len(first) == 3:
        has_size = first[2] != 1 or lines.lengths[1] == 2
    else:
        # The far corner is a plausible entry, but not the first one of a list.
        has_size = bool((rest.max(axis=0) <= first).all() and (rest[0] < rest[-1]).any())
    pairs = rest if has_size else np.vstack([first[:2], rest])
    if any(map(_COLUMN_FIRST.match, lines.text)):
        pairs, first = pairs[:, ::-1], [first[1], first[0], *first[2:]]
    sizes = labelled.get("mc", []) + labelled.get("nc", [])
    base = int(pairs.min() > 0 and len(sizes) != 2)
    shape = sizes if len(sizes) == 2 else first[:2] if has_size else pairs.max(axis=0) + 1 - base
    announced = labelled.get("nnz") or (first[2:] if has_size else [])
    code = _from_pairs(lines, int(has_size), pairs, base, shape, announced)
    unwritten = [np.array(labelled.get(key, []), np.int64) for key in ("puncture", "shorten")]
    return replace(code, punctured=unwritten[0], shortened=unwritten[1])


def parse_matrix_market(banner: str, lines: Lines) -> ParityCheck:
    kinds = banner.lower().split()
    if lines.no_value:
        raise InputError(f"{lines.no_value} is not a whole number")
    if "complex" in kinds or "skew-symmetric" in kinds or len(lines) < 2:
        raise InputError("this Matrix Market file holds no matrix of 0s and 1s")
    if "array" in kinds:
        size, values = lines[0].tolist(), lines.values[lines.starts[1] :]
        if len(size) != 2 or min(size) < 1 or size[0] * size[1] != len(values):
            raise InputError(f"the file announces {size} entries but holds {len(values)}")
        return from_dense(values.reshape(size[::-1]).T)
    size, table = lines[0].tolist(), lines.table(1)
    if len(size) != 3 or table.shape[1] not in (2, 3):
        raise InputError("a coordinate file needs `rows columns entries`, then a line per entry")
    if not np.isin(table[:, 2:], (0, 1)).all():
        raise InputError("the matrix has entries other than 0 and 1")
    _require_count(len(table), size[2:])
    pairs = table[(table[:, 2:] == 1).all(axis=1), :2]
    if "symmetric" in kinds:
        pairs = np.concatenate([pairs, pairs[pairs[:, 0] != pairs[:, 1], ::-1]])
    return _from_pairs(lines, 1, pairs, 1, size[:2], [])


def _require_count(entries: int, announced: list[int]) -> None:
    if announced and announced[0] != entries:
        raise InputError(f"the file announces {announced[0]} entries but lists {entries}")


def _from_pairs(
    lines: Lines,
    first_line: int,
    pairs: Integers,
    base: int,
    shape: Integers | list[int],
    announced: list[int],
) -> ParityCheck:
    _require_count(len(pairs), announced)
    if len(wrong := np.argwhere((pairs < base) | (pairs - base >= shape))):
        line, axis = wrong[0]
        number = lines.numbers[min(first_line + line, len(lines) - 1)]
        raise InputError(
            f"line {number}: index {pairs[line, axis]} is out of range; "
            f"{('rows', 'columns')[axis]} are numbered from {base} to {shape[axis] - 1 + base}"
        )
    return ParityCheck.from_entries(
        pairs[:, 0] - base, pairs[:, 1] - base, (int(shape[0]), int(shape[1]))
    )


def as_dense(lines: Lines) -> Integers | None:
    """The table if it holds only 0s and 1s, less its size or a spreadsheet's labels."""

    def counts(values: Integers) -> bool:
        return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())

    shape = sorted((len(lines) - 1, lines.lengths[-1]))
    sized = lines.lengths[0] == 2 and lines.lengths[-1] > 3 and sorted(lines[0]) == shape
    first = int(len(lines) > 1 and (sized or counts(lines[0])))
    if (lines.lengths[first:] != lines.lengths[first]).any():
        return None
    table = lines.table(first)
    if counts(table[:, 0]) or (first and table.shape[1] == lines.lengths[0] + 1):
        table = table[:, 1:]
    return table if table.size and table.min() >= 0 and table.max() <= 1 else None


def as_dense_under(lines: Lines, header_lines: int) -> Integers | None:
    """The table of 0s and 1s under a header that gives its shape, and no circulant size."""
    body, header = lines.after(header_lines), lines.values[: lines.starts[header_lines]]
    table = body.table()
    if sorted(header) != sorted(table.shape) or not np.isin(table, (0, 1)).all():
        return None
    require_filled(body)
    return table


def can_be_dense(table: Integers, circulant_size: int | None) -> bool:
    """With a size that does not divide it, a table of 0s and 1s can only be one of shifts."""
    return not circulant_size or not any(side % circulant_size for side in table.shape)


def from_dense(table: Integers) -> ParityCheck:
    if not np.isin(table, (0, 1)).all():
        raise InputError("the matrix has entries other than 0 and 1")
    return ParityCheck.from_dense(table)
