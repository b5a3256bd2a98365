"""Where a loss comes from: each stage's words, and the algorithms themselves."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from ..analyses.loss import DEFAULT_ERRORS, NoCrossing, RequiredSnr, required_snr
from ..design import Design
from ..results import Estimate
from ..runner import Runner
from ..stages.fitting import require_studied
from ..stages.roles import sections_of
from ..stages.traits import Model
from .settings import Changes
from .signals import stages_of, widened


@dataclass(frozen=True)
class LossPart:
    """Words are measured against golden with the same algorithms, and an algorithm in golden
    against its ideal form. ``db`` is None if one of the two curves never reaches the rate.
    """

    cause: Literal["words", "algorithm"]
    name: str
    db: Estimate | None


def loss_breakdown(
    runner: Runner,
    design: Design,
    target_fer: float,
    *,
    min_errors: int = DEFAULT_ERRORS,
    seed: int = 0,
    progress: Callable[[str], None] = lambda stage: None,
) -> list[LossPart]:
    """The loss of all words, of each stage's alone, and of each simplified algorithm."""
    require_studied(design, design.name)

    def cross(variant: Design, model: Model, near: RequiredSnr | None = None) -> RequiredSnr:
        return required_snr(
            runner, variant, target_fer, model=model, min_errors=min_errors, seed=seed, near=near
        )

    golden, parts, stages = cross(design, "golden"), [], stages_of(design)
    alone = {f"{stage} alone": widened(design, but=names) for stage, names in stages.items()}
    for name, variant in ({"all stages": design} | (alone if len(alone) > 1 else {})).items():
        progress(f"Measuring the loss of {name}")
        loss = None
        with suppress(NoCrossing):
            loss = cross(variant, "fixed", golden).above(golden)
        parts.append(LossPart("words", name, loss))
    for name, ideal in _ideal_algorithms(design):
        progress(f"Measuring the loss of {name}")
        loss = None
        with suppress(NoCrossing):
            loss = golden.above(cross(design.with_overrides(ideal), "golden", golden))
        parts.append(LossPart("algorithm", name, loss))
    return parts


def _ideal_algorithms(design: Design) -> Iterator[tuple[str, Changes]]:
    for name, section in sections_of(design).items():
        for title, keys in section.shortcuts():
            yield title, {f"{name}.{key}": value for key, value in keys.items()}
