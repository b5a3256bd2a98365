"""A table of nonlinear distortion, addressed by the bits around a sample, and its training."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import portable
from ...numerics.arrays import Floats, Integers, as_bits, as_floats
from ...numerics.errors import InputError, require_choice, require_range
from ...numerics.jit import kernel
from ..tables import MAX_RAM_AHEAD, MAX_RAM_BEHIND
from ..trellises import partial_response_trellis

Training = Literal["mean", "sign"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Ram:
    """What equalized sample k holds beyond the level of the ``target``, for each pattern of bits.

    Bit i of an address is the bit written at k + ahead − i, back to k − behind.
    """

    target: tuple[float, ...]
    ahead: int
    behind: int
    distortion: Floats

    def __post_init__(self) -> None:
        target = as_floats("the target", np.asarray(self.target)[None])[0]
        require_span(len(target) - 1, self.ahead, self.behind)
        size = 2 << self.ahead + self.behind
        table = as_floats("the RAM's values", np.asarray(self.distortion)[None], size)[0]
        object.__setattr__(self, "target", tuple(target.tolist()))
        object.__setattr__(self, "distortion", table)

    @property
    def memory(self) -> int:
        return len(self.target) - 1

    @property
    def levels(self) -> Floats:
        """The undistorted sample at each address."""
        by_branch = portable.dot(partial_response_trellis(self.memory).outputs, self.target)
        return by_branch[(np.arange(len(self.distortion)) >> self.ahead) % len(by_branch)]

    def addresses(self, bits: ArrayLike) -> Integers:
        """The address of each sample, shaped (sectors, bits + memory)."""
        written = as_bits("bits", bits)
        span, steps = self.ahead + self.behind, written.shape[1] + self.memory
        padded = np.pad(written, ((0, 0), (self.behind, self.memory + self.ahead)))
        address = np.zeros((len(written), steps), np.int32)
        for oldest_first in range(span + 1):
            address <<= 1
            address |= padded[:, oldest_first : oldest_first + steps]
        return address


def require_span(memory: int, ahead: int, behind: int) -> None:
    require_range("the target's memory (its length less one)", memory, 1, MAX_RAM_BEHIND)
    require_range("the number of bits ahead in the RAM's address", ahead, 0, MAX_RAM_AHEAD)
    require_range("the number of bits behind in the RAM's address", behind, memory, MAX_RAM_BEHIND)


def train_ram(
    bits: ArrayLike,
    samples: ArrayLike,
    target: ArrayLike,
    *,
    ahead: int = 1,
    behind: int | None = None,
    method: Training = "mean",
    step: float = 1e-3,
    replays: int = 1,
) -> Ram:
    """Learn from known bits and their equalized samples, shaped (sectors, bits + memory).

    ``behind`` is by default the target's length, which covers partial erasure. ``mean`` averages
    each address's errors. ``sign`` moves the entry by ``step`` towards each of them, as hardware
    would, going through the data ``replays`` times. An address that never occurs stays 0.
    """
    require_choice("method", method, get_args(Training))
    require_range("step", step, 1e-12, 1e6)
    require_range("replays", replays, 1, 10_000)
    taps = tuple(np.ravel(target).tolist())
    behind = len(taps) if behind is None else behind
    require_span(len(taps) - 1, ahead, behind)
    table = np.zeros(2 << ahead + behind)
    empty = Ram(target=taps, ahead=ahead, behind=behind, distortion=table)
    address = empty.addresses(bits)
    values = as_floats("training samples", samples, address.shape[1])
    if len(values) != len(address):
        raise InputError(f"got {len(address)} sectors of bits but {len(values)} of samples")
    errors, address = (values - empty.levels[address]).ravel(), address.ravel()
    if method == "mean":
        visits = np.bincount(address, minlength=len(table))
        table = np.bincount(address, errors, len(table)) / np.maximum(visits, 1)
    else:
        _follow_signs(address, errors, float(step), replays, table)
    return Ram(target=taps, ahead=ahead, behind=behind, distortion=table)


@kernel
def _follow_signs(
    addresses: Integers, errors: Floats, step: float, replays: int, table: Floats
) -> None:
    for _ in range(replays):
        for at in range(len(errors)):
            table[addresses[at]] += step * np.sign(errors[at] - table[addresses[at]])
