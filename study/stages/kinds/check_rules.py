"""``decoder.rule``: what a check tells its bits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal, cast

from ....golden import decoders
from ....golden.kernels.ldpc import ResumableDecoder
from ....golden.parameters import LdpcParameters
from ....golden.results import Decoded
from ....numerics.arrays import Floats
from ..section import Section, kinds_of, register
from ..traits import MODELS


class CheckRule(Section):
    """A check rule of the LDPC decoder. Any keys of its own stand in ``[decoder]``."""

    role = "rule"
    default_kind = "normalized-min-sum"
    #: Which of the decoder's ``scale`` and ``offset`` it reads.
    reads: ClassVar[tuple[str, ...]] = ()
    #: The rule of the fixed model and the RTL that it is a case of, if there is one.
    in_words: ClassVar[str | None] = None

    kind: str

    @classmethod
    def keys_beside(cls) -> set[str]:
        hosts = [each for each in kinds_of("decoder").values() if "rule" in each.model_fields]
        return {key for each in hosts for key in each.model_fields}

    def decoder(self, parameters: LdpcParameters) -> Callable[[Floats], Decoded]:
        return partial(decoders.decode_ldpc, replace(parameters, rule=cast(Any, self.kind)))

    def resumable(self, parameters: LdpcParameters, count: int) -> Callable[[Floats], Decoded]:
        """For so many sectors, whose messages last from call to call."""
        return ResumableDecoder(replace(parameters, rule=cast(Any, self.kind))).resume


@register
class MinSum(CheckRule):
    """The least size among the other edges."""

    views = MODELS
    in_words = "min-sum"

    kind: Literal["min-sum"]


@register
class NormalizedMinSum(MinSum):
    """That times `scale`."""

    reads = ("scale",)

    kind: Literal["normalized-min-sum"]  # type: ignore[assignment]


@register
class OffsetMinSum(MinSum):
    """That less `offset`."""

    reads = ("offset",)

    kind: Literal["offset-min-sum"]  # type: ignore[assignment]


@register
class SumProduct(CheckRule):
    """The exact rule."""

    kind: Literal["sum-product"]
