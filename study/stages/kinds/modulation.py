"""``[modulation]``: run-length-limited and maximum-transition-run codes."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from ....golden.codes.modulation import (
    MODULATION_CODES,
    NRZI,
    ModulationCode,
    transition_run_trellis,
    transitions_of,
)
from ....golden.trellises.precoder import precode
from ....numerics.arrays import Bits, Flags
from ....numerics.errors import InputError, require_range
from ..coding import Coding, Constraint, Wrapping
from ..roles import ModulationSection, Parts
from ..section import register
from ..traits import GOLDEN, MODELS, Need, Trait, Views


@register
class RunLengthCode(ModulationSection):
    """The rate-2/3 (1,7) RLL code, or the rate-4/5 MTR code with two transitions in a row at most.

    A code bit 1 is written as a transition.
    """

    viewed_by = "in_trellis"
    takes = (Trait.UNPRECODED,)

    kind: Literal["mtr", "rll"]
    in_trellis: bool = Field(
        False,
        description="The detector bars the runs of transitions that the code never writes. "
        "Golden only.",
    )

    def needs(self) -> Iterator[Need]:
        yield from super().needs()
        for trait in (Trait.TRACK, Trait.NO_CODE, Trait.RUNS) * self.in_trellis:
            yield Need(trait, "in_trellis")

    def models(self) -> Views:
        return GOLDEN if self.in_trellis else MODELS

    def coded_bits(self, design: Parts, bits: int) -> int:
        code = MODULATION_CODES[self.kind]
        if bits % code.k and not design.outer_code:
            raise InputError(
                f"channel.sector_bits is {bits}; this modulation code needs a multiple of {code.k}"
            )
        return -(-bits // code.k) * code.n

    def around(self, design: Parts, inner: Coding) -> Coding:
        coding = _Modulated(inner, code := MODULATION_CODES[self.kind])
        if self.in_trellis:
            coding.constraint = Constraint(
                code.longest_run + 1,
                lambda memory, bits: transition_run_trellis(memory, code.longest_run, bits),
            )
        return coding


class _Modulated(Wrapping):
    """An inner code's parity bits are written as they are."""

    def __init__(self, inner: Coding, code: ModulationCode) -> None:
        words = inner.user_bits // code.n
        require_range("the number of words of the modulation code in a sector", words, 1, np.inf)
        super().__init__(inner, words * code.k)
        self._code, self._length = code, words * code.n

    @property
    def positions(self) -> None:
        return None

    def word(self, user: Bits) -> Bits:
        return precode(self._code.encode(user), NRZI)

    def extract(self, codeword: Bits) -> Bits:
        return self._code.decode(transitions_of(self.inner.extract(codeword)[:, : self._length]))

    def user_flags(self, flags: Flags) -> Flags:
        hit = self.inner.user_flags(flags)[:, : self._length].reshape(len(flags), -1, self._code.n)
        return np.asarray(hit.any(axis=2)).repeat(self._code.k, axis=1)
