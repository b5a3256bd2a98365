"""What the analyses of binary and of non-binary codes both give."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ....golden.codes.protographs import Protograph
from ....numerics.errors import require_range
from ...design import Design

Method = Literal["density-evolution", "exit", "protograph"]


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """The least SNR at which infinitely long codes decode, given any number of iterations."""

    snr_db: float
    snr_definition: str
    #: The noise's standard deviation there, if it is white.
    sigma: float | None
    #: The ensemble's design rate, by which the SNR is reckoned.
    rate: float
    method: Method


class Improved(NamedTuple):
    """The new design, and the EXIT threshold in dB that the search reached."""

    design: Design
    snr_db: float


def extended_rate(protograph: Protograph, new_columns: int) -> float:
    require_range("the number of new columns", new_columns, 0, 64)
    rows, columns = protograph.edges.shape
    return (columns + new_columns - rows) / (int(protograph.written.sum()) + new_columns)
