"""Finding the matrix in a text, which may hold several."""

import warnings
from contextlib import suppress

from ...numerics.errors import InputError
from ...numerics.parity_check import ParityCheck
from .alist import FieldMatrix
from .blocks import Block, are_titled, differ_in_shape, find_blocks, labels_of, side_by_side
from .choosing import Label, choose, several
from .entries import parse_matrix_market
from .hints import ADD_VARIABLE, Hints
from .layouts import parse_lines, tells_its_extent
from .lists import as_lists
from .literals import find_literals
from .numbers import Lines, read_lines

#: As a ``variable``, it takes a text's blocks as the rows of one matrix.
ALL = "all"


def parse_text(text: str, hints: Hints) -> ParityCheck | FieldMatrix:
    banner = text.lstrip().partition("\n")[0]
    if banner.lower().lstrip('%"').startswith("matrixmarket"):
        choose([Label("", "Matrix Market")], hints.variable)
        return parse_matrix_market(banner.replace(",", " "), read_lines(text))
    if literals := find_literals(text):
        chosen = choose([literal.label for literal in literals], hints.variable)
        return parse_lines(literals[chosen].lines(), hints)
    if hints.variable == ALL:
        return parse_lines(read_lines(text), hints)
    blocks = find_blocks(text)
    if len(blocks) > 1 and (joined := side_by_side(blocks)):
        return parse_text(joined, hints)
    if hints.variable is not None and blocks:
        text = blocks[choose(labels_of(blocks), hints.variable)].alone()
    elif len(blocks) > 1:
        return _as_one(text, blocks, hints)
    return parse_lines(read_lines(text), hints)


def _as_one(text: str, blocks: list[Block], hints: Hints) -> ParityCheck | FieldMatrix:
    """The blocks as one matrix, unless there is a sign that each is one."""
    whole = None
    with suppress(InputError):
        whole = read_lines(text)
    are_apart = are_titled(blocks) or (differ_in_shape(blocks) and not _are_indexes(whole, hints))
    if whole and tells_its_extent(whole):
        try:
            return parse_lines(whole, hints)
        except InputError:
            if not are_apart or not _is_matrix(blocks[0], hints):
                raise
    if not are_apart:
        code = parse_lines(whole or read_lines(text), hints)
        if (
            not isinstance(code, ParityCheck)
            or code.m < code.n
            or blocks[0].rows >= blocks[0].width
        ):
            warnings.warn(
                f"{len(blocks)} blocks of lines are read as one matrix; if each is one, give its "
                f"number with {ADD_VARIABLE}; {ALL!r} there says that they belong together",
                stacklevel=2,
            )
            return code
    raise InputError(f"{several(labels_of(blocks))}; {ALL!r} there takes them as rows of one")


def _are_indexes(lines: Lines | None, hints: Hints) -> bool:
    """Lists of indexes are often grouped by their length."""
    listed = as_lists(lines) if lines and not hints.circulant_size else None
    return listed is not None and not len(listed.repeated())


def _is_matrix(block: Block, hints: Hints) -> bool:
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return bool(parse_lines(read_lines(block.alone()), hints))
    return False
