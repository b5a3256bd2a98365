"""``[outer_code]``: a Reed–Solomon code."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from ..extras import OuterCodeSection
from ..section import Idle, Sections


class ReedSolomonCode(OuterCodeSection):
    """A shortened Reed–Solomon code with an errors-and-erasures decoder. It has no core."""

    system = "reed_solomon"

    kind: Literal["reed-solomon"]
    t: int = Field(
        16, ge=1, le=128, description="Wrong symbols that it corrects, with 2t of parity."
    )
    symbol_bits: int = Field(10, ge=3, le=12, description="Bits in a symbol: 10 is GF(1024).")
    data_symbols: int | None = Field(
        None,
        ge=1,
        le=4093,
        description="By default as many as `[code]` has room for; alone, enough for 512 bytes.",
    )
    erasures: Literal["when-alone", "always", "never"] = Field(
        "when-alone",
        description="When the symbols that a located defect touches are erased. An inner code has "
        "mostly filled them in already.",
    )

    def idle(self, sections: Sections) -> Iterator[Idle]:
        if "defects" not in sections:
            yield Idle("outer_code.erasures", "defects")
        elif not getattr(sections["defects"], "located", True):
            yield Idle("outer_code.erasures", "defects.located")
