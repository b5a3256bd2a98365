"""What failed sectors are stuck on, and whether golden fails on them too."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...golden.codes import ParityCheck
from ...golden.codes.absorbing_sets import classify
from ...golden.results import Received
from ...numerics.arrays import Bits, Integers
from ...numerics.errors import InputError
from ..chain import Chain
from ..design import Design
from ..results import Point
from ..stages.roles import coding_of
from ..stages.traits import Model, Trait

Kind: TypeAlias = tuple[str, int | None, int | None]

#: With more wrong bits than this a decoder is lost, not trapped.
MAX_TRAPPED_BITS = 20
#: Wrong bits with more unsatisfied checks than this for each edge do not hold each other up.
_MOST_ODD_SHARE = 1 / 3
#: Wrong bits that lie within so many are one event's.
_LONGEST_EVENT = 32

WATERFALL, TRAPPING_SET, CODEWORD, NOISE_EVENT = CAUSES = (
    "waterfall",
    "trapping set",
    "codeword",
    "noise event",
)


class Ending(NamedTuple):
    """Why a sector failed and on what. ``numbers`` are a, b and one for the set, or all −1."""

    cause: str
    kind: str
    numbers: tuple[int, int, int]


@dataclass(frozen=True)
class FailureClass:
    """Failed sectors that ended with ``a`` wrong bits and ``b`` unsatisfied checks.

    ``kind`` is "codeword", "absorbing set", "trapping set" or "lone bits". Sectors with many
    wrong bits are "scattered", with no a or b. ``sector`` is the number of one of them.
    """

    kind: str
    a: int | None
    b: int | None
    sectors: int
    golden_fails_too: int
    sector: int


def has_sets(design: Design) -> bool:
    """Whether its receiver gives the codewords of a binary matrix."""
    is_binary = design.code and Trait.BINARY_CODE in design.code.gives
    return bool(is_binary and coding_of(design).keeps_codeword)


def failed(system: Chain, user: Bits, received: Received) -> NDArray[np.bool_]:
    """Which sectors have a wrong user bit."""
    return np.asarray((system.extract(received.bits) != user).any(axis=1))


def classify_failures(
    design: Design, point: Point, *, reference: Design | None = None
) -> list[FailureClass]:
    """Replay the failed sectors that a point kept, also in golden on ``reference`` or the design.

    The commonest class comes first.
    """
    if not point.experiment.is_of(design):
        raise InputError(f"this point was not simulated with {design.name} as it is now")
    model: Model = "golden" if point.model == "golden" else "fixed"
    system = Chain(design, model=model, snr_db=point.snr_db)
    golden = Chain(reference or design, model="golden", snr_db=point.snr_db)
    if not (code := system.coding.code):
        raise InputError(f"{design.name} has no [code] with a matrix, and so no trapping sets")
    counts: Counter[Kind] = Counter()
    shared = counts.copy()
    examples: dict[Kind, int] = {}
    for seed, numbers in point.failed_sectors.items():
        for batch in _batches(numbers, golden.batch_size):
            written, received = system.run(seed, batch)
            theirs = golden.run(seed, batch)
            also = failed(golden, theirs.written.user, theirs.received)
            for row, wrong in enumerate(received.bits != written.codeword):
                kind = kind_of(code, np.flatnonzero(wrong))
                counts[kind] += 1
                shared[kind] += int(also[row])
                examples.setdefault(kind, batch[row])
    return [
        FailureClass(*kind, n, shared[kind], examples[kind]) for kind, n in counts.most_common()
    ]


def kind_of(code: ParityCheck, wrong: ArrayLike) -> Kind:
    if np.size(wrong) > MAX_TRAPPED_BITS:
        return "scattered", None, None
    a, b, absorbing, *_ = classify(code, wrong)
    if not b or absorbing:
        return "absorbing set" if b else "codeword", a, b
    trapped = b <= _MOST_ODD_SHARE * np.isin(code.edge_columns, wrong).sum()
    return "trapping set" if trapped else "lone bits", a, b


def ending_of(code: ParityCheck | None, wrong: Integers, *, has_event: bool) -> Ending:
    """``has_event`` tells whether the noise was out of the ordinary in one place alone."""
    # Under an outer code it takes several events, however large one of them is.
    has_event &= code is not None
    has_event |= not len(wrong) or int(np.ptp(wrong)) < _LONGEST_EVENT
    kind, a, b = kind_of(code, wrong) if code and len(wrong) else ("scattered", None, None)
    if not code or a is None or b is None:
        kind = "lone bits" if has_event and len(wrong) <= MAX_TRAPPED_BITS else kind
        return Ending(NOISE_EVENT if has_event else WATERFALL, kind, (-1, -1, -1))
    block, offset = np.divmod(wrong, size := code.circulant_size)
    turned = np.sort(block * size + (offset - offset[:, None]) % size, axis=1)
    number = zlib.crc32(repr(min(turned.tolist())).encode())
    return Ending(
        CODEWORD if not b else NOISE_EVENT if has_event else TRAPPING_SET, kind, (a, b, number)
    )


def _batches(numbers: Iterable[int], size: int) -> Iterator[list[int]]:
    listed = list(numbers)
    return (listed[first : first + size] for first in range(0, len(listed), size))
