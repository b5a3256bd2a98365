"""Where a burst lies on each page: a rectangle, or a random connected shape of the same area."""

from typing import Literal, get_args

import numpy as np

from ...numerics.arrays import Flags
from ...numerics.errors import InputError, require_choice
from ...numerics.random import SectorStreams

PatchShape = Literal["rectangle", "connected"]

PATCH_STREAM = 52


def draw_patches(
    streams: SectorStreams,
    page: tuple[int, int],
    size: tuple[int, int],
    shape: PatchShape = "rectangle",
) -> Flags:
    """Flags shaped (pages, rows, columns).

    Every place at which the rectangle fits is equally likely. A connected shape starts at its
    centre, and takes one random neighbour after another (Eden's growth) until it is as large.
    """
    require_choice("the shape", shape, get_args(PatchShape))
    require_fit(page, size)
    area = size[0] * size[1]
    draws = streams.uniforms(PATCH_STREAM, 2 + area * (shape == "connected"))
    corners = (draws[:, :2] * (np.subtract(page, size) + 1)).astype(int).tolist()
    flags = np.zeros((len(streams), *page), np.bool_)
    for patch, (row, column), choices in zip(flags, corners, draws[:, 2:], strict=True):
        if shape == "rectangle":
            patch[row : row + size[0], column : column + size[1]] = True
        else:
            _grow(patch, (row + size[0] // 2, column + size[1] // 2), choices.tolist())
    return flags


def require_fit(page: tuple[int, int], size: tuple[int, int]) -> None:
    if not (1 <= size[0] <= page[0] and 1 <= size[1] <= page[1]):
        raise InputError(
            f"a burst of {size[0]}×{size[1]} does not fit a page of {page[0]}×{page[1]}; "
            "take a smaller height or width"
        )


def _grow(patch: Flags, start: tuple[int, int], choices: list[float]) -> None:
    (rows, columns), rim, seen = patch.shape, [start], {start}
    for choice in choices:
        at = int(choice * len(rim))
        rim[at], rim[-1] = rim[-1], rim[at]
        row, column = rim.pop()
        patch[row, column] = True
        for place in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            if place not in seen and 0 <= place[0] < rows and 0 <= place[1] < columns:
                seen.add(place)
                rim.append(place)
