"""Precoders 1/p(D) over GF(2). A polynomial is an integer whose bit i is the factor of D^i."""

import re

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Bits, as_bits
from ...numerics.errors import InputError, as_integer

NO_PRECODER = 1

_TERM = re.compile(r"1|D(?:\^?(\d{1,2}))?", re.ASCII)
_AS_TYPED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⊕", "0123456789+")


def parse_polynomial(text: str) -> int:
    """Read a sum of distinct powers of D that includes 1.

    >>> bin(parse_polynomial("1 + D^2 + D³"))
    '0b1101'
    """
    terms = "".join(text.upper().translate(_AS_TYPED).replace("**", "^").split()).split("+")
    matches = [_TERM.fullmatch(term) for term in terms]
    powers = {0 if match[0] == "1" else int(match[1] or 1) for match in matches if match}
    if len(powers) < len(terms) or 0 not in powers:
        raise InputError('a precoder is 1 plus distinct powers of D, as in "1+D^2+D^3"')
    return sum(1 << power for power in powers)


def format_polynomial(polynomial: int) -> str:
    names = {0: "1", 1: "D"}
    return "+".join(names.get(power, f"D^{power}") for power in powers_of(polynomial))


def powers_of(polynomial: int) -> list[int]:
    return [power for power in range(polynomial.bit_length()) if polynomial >> power & 1]


def precode(bits: ArrayLike, precoder: int) -> Bits:
    """Divide each sector by p(D): a written bit is its input plus earlier written bits.

    >>> precode([[1, 0, 0, 1, 0]], parse_polynomial("1+D")).tolist()
    [[1, 1, 1, 0, 0]]
    """
    if as_integer("the precoder", precoder) < 1 or precoder % 2 == 0:
        raise InputError(f"the precoder is {precoder:#b}; it needs the term 1")
    written = as_bits("bits", bits).copy()
    delays = np.array(powers_of(precoder)[1:])
    # 1/p(D) = p(D)/p(D²) over GF(2), so each product with p doubles the delays that are left.
    while len(delays := delays[delays < written.shape[1]]):
        before = written.copy()
        for delay in delays:
            written[:, delay:] ^= before[:, :-delay]
        delays = 2 * delays
    return written
