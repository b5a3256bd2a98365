"""Where a loss comes from: each stage's words, and the algorithms themselves."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from ...golden.parameters import MAX_DEPTH
from ..design import Design, LdpcDecoder, TrellisDetector
from ..loss import DEFAULT_ERRORS, NoCrossing, RequiredSnr, required_snr
from ..results import Estimate
from ..runner import Runner
from ..systems import Model
from .settings import Changes
from .signals import require_plain_track, stages_of, widened

#: Survivors have long merged at this depth.
_AMPLE_DEPTH = min(128, MAX_DEPTH)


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
    require_plain_track(design)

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
    if isinstance(detector := design.detector, TrellisDetector):
        if detector.kind == "bcjr":
            if detector.max_star != "exact":
                name = "max-log" if detector.max_star == "max" else "the max* table"
                yield f"{name} against exact", {"detector.max_star": "exact"}
            if detector.window:
                yield "window against block", {"detector.window": 0}
        else:
            keys = ("decision_depth", "reliability_depth")
            deep = {f"detector.{k}": max(getattr(detector, k), _AMPLE_DEPTH) for k in keys}
            yield f"survivor depths against {_AMPLE_DEPTH}", deep
            exact = {"detector.kind": "bcjr", "detector.max_star": "exact", "detector.window": 0}
            yield f"{'SOVA' if detector.kind == 'sova' else 'Viterbi'} against exact BCJR", exact
    if isinstance(design.decoder, LdpcDecoder) and design.decoder.rule != "sum-product":
        yield "min-sum against sum-product", {"decoder.rule": "sum-product"}
