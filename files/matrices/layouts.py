"""Telling which format lines of numbers are in."""

import warnings

from ...numerics.errors import InputError
from ...numerics.parity_check import ParityCheck
from . import base_matrix, entries, lists, shift_sets
from .alist import FieldMatrix, looks_like_alist, looks_like_row_lists, parse_alist, parse_row_lists
from .blanks import require_filled
from .hints import ADD_CIRCULANT_SIZE, ADD_CODE_LENGTH, Hints
from .numbers import Lines


def tells_its_extent(lines: Lines) -> bool:
    """Whether the format would not read if the lines were those of two matrices."""
    return bool(
        base_matrix.fitting_size(lines)
        or (base_matrix.header_lines(lines) and lines.starts[1] > 1)
        or shift_sets.looks_like_shift_sets(lines)
        or looks_like_alist(lines)
        or looks_like_row_lists(lines)
        or entries.looks_like_pairs(lines)
    )


def parse_lines(lines: Lines, hints: Hints) -> ParityCheck | FieldMatrix:
    size = hints.circulant_size
    if lines.no_value:
        return _with_no_values(lines, size)
    if shift_sets.looks_like_shift_sets(lines):
        table = shift_sets.parse_shift_sets(lines, size)
        # A whole base graph gets this note in any format.
        if not hints.punctures and not shift_sets.is_base_graph(table):
            shift_sets.note_unsent_bits(table)
        return table
    header = base_matrix.header_lines(lines)
    if (dense := entries.as_dense(lines)) is not None:
        require_filled(lines.after(len(lines) - len(dense)))
        if entries.can_be_dense(dense, size):
            return entries.from_dense(dense)
        return _as_shifts(lines, header, size)
    if entries.looks_like_pairs(lines) and not looks_like_alist(lines):
        is_base = base_matrix.has_two_columns(lines)
        return base_matrix.parse_with_header(lines) if is_base else entries.parse_pairs(lines)
    dense = entries.as_dense_under(lines, header) if header else None
    if dense is not None and entries.can_be_dense(dense, size):
        return entries.from_dense(dense)
    if code := _as_check_lists(lines, header, hints):
        return code
    if not header and looks_like_alist(lines):
        return parse_alist(lines)
    if not header and looks_like_row_lists(lines):
        return parse_row_lists(lines)
    has_header = header or base_matrix.fitting_size(lines)
    if hints.code_length and not size:
        # No address reaches the code's length, so a line that has it is a header.
        if len(lines) > 1 and hints.code_length in lines[0][:3]:
            return lists.parse_addresses(lines.after(1), hints.code_length)
        if not has_header:
            return lists.parse_addresses(lines, hints.code_length)
    if not has_header:
        _require_no_other_reading(lines, size)
    return _as_shifts(lines, header, size)


def _as_shifts(lines: Lines, header: int, size: int | None) -> ParityCheck:
    if base_matrix.fitting_size(lines) or (not header and base_matrix.has_header(lines)):
        require_filled(lines if lines.is_table else lines.after(1))
        return base_matrix.parse_with_header(lines)
    if header:
        return base_matrix.parse_under_header(lines, header, size)
    return base_matrix.parse_bare(lines, size)


def _with_no_values(lines: Lines, size: int | None) -> ParityCheck:
    header = base_matrix.header_lines(lines)
    is_table = lines.is_table and lines.lengths[0] > 2
    if header or base_matrix.fitting_size(lines) or (is_table and (size or lines.values.max() > 1)):
        return _as_shifts(lines, header, size)
    cure = f"; if it is an empty block, {ADD_CIRCULANT_SIZE}" if is_table else ""
    raise InputError(f"{lines.no_value} is not a whole number{cure}")


def _as_check_lists(lines: Lines, header: int, hints: Hints) -> ParityCheck | None:
    """Shifts come first where they can be meant: with their Z, or under a header that has it."""
    own_size, size = base_matrix.fitting_size(lines) or 0, hints.circulant_size
    body = lines.after(1 if own_size else header)
    if size and body.is_table and body.values.max() < size:
        return None
    if not (code := lists.find_check_lists(lines, hints.code_length)):
        return None
    is_bare, is_told = len(lines) in (code.m, code.n), hints.code_length == code.n
    has_size = own_size > body.values.max() or (
        header and base_matrix.sizes_in_header(lines, header)
    )
    if has_size and is_bare and not is_told:
        return None
    if has_size and len(body) < body.lengths[0] and not is_told:
        warnings.warn(
            f"the lines are taken as shifts; if each lists a check's bits, {ADD_CODE_LENGTH}",
            stacklevel=2,
        )
        return None
    if is_bare:
        lists.require_no_header(lines, code)
    if is_bare and not is_told:
        lists.note_if_like_shifts(lines)
    return code


def _require_no_other_reading(lines: Lines, size: int | None) -> None:
    if (
        (size and lines.is_table)
        or (listed := lists.as_lists(lines)) is None
        or len(listed.repeated())
    ):
        return
    is_sparse = listed.span > max(lists.GROUP, 2 * len(listed.indexes))
    if not lines.is_table and not is_sparse and (size or base_matrix.has_header(lines)):
        return
    require_filled(lines)
    kind = "a DVB address table" if is_sparse else "a list of each check's bits"
    if lines.is_table:
        raise InputError(
            f"this looks like a {len(lines)}×{lines.lengths[0]} base matrix of shifts, but the "
            f"file does not give their modulus; {ADD_CIRCULANT_SIZE}. If it is {kind}, "
            + ADD_CODE_LENGTH
        )
    try:
        lines.table()
    except InputError as uneven:
        raise InputError(
            f"this looks like {kind}, but the file does not give the code's length; "
            f"{ADD_CODE_LENGTH}. If these are shifts, {uneven}"
        ) from None
