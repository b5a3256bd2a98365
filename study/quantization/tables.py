"""A study's results as rows of text, for terminals and reports alike."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..design import Design
from ..design.design import value_of
from ..floors.estimate import FloorEstimate
from ..floors.failures import FailureClass
from ..results import Estimate
from ..results.display import estimate_text
from .breakdown import LossPart
from .confirmation import CornerResult
from .cost import Cost
from .cures import Cause, Cure
from .evidence import Candidate, Width
from .probes import Probe
from .settings import settings_of


class Table(NamedTuple):
    columns: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


_CANDIDATE = ("loss, dB", "95% interval", "LUTs", "memory bits", "multipliers", "area")
_NAMED_CURES, _NAMED_SETS = 2, 3


def _loss_cells(db: Estimate | None) -> tuple[str, str]:
    if not db:
        return "no crossing", ""
    bounded = math.isfinite(db.high - db.low)
    return f"{db.value:.3f}", f"{db.low:.3f} to {db.high:.3f}" if bounded else "too few errors"


def _cost_cells(cost: Cost) -> tuple[str, ...]:
    return f"{cost.luts:,}", f"{cost.memory_bits:,}", f"{cost.multipliers:,}", f"{cost.area:,.0f}"


def _candidate_cells(candidate: Candidate) -> tuple[str, ...]:
    return *_loss_cells(candidate.loss_db), *_cost_cells(candidate.cost)


def changes_text(changed: Candidate | Cure) -> str:
    """As ``--set`` would take them."""
    return " ".join(f"{key}={value}".replace(" ", "") for key, value in changed.changes.items())


def settings_table(reference: Design, design: Design) -> Table:
    rows = [
        (key, str(value_of(reference, key)).replace("None", "none"), str(v))
        for key, v in settings_of(design).items()
    ]
    if (given := getattr(reference.decoder, "schedule", "layered")) != "layered":
        rows.append(("decoder.schedule", given, "layered"))
    return Table(("key", "given", "found"), rows)


def cost_table(given: Cost | None, found: Cost) -> Table:
    costs = {"given": given, "found": found}
    rows = [(name, *_cost_cells(cost)) for name, cost in costs.items() if cost]
    return Table(("estimated", *_CANDIDATE[2:]), rows)


def corners_table(corners: Iterable[CornerResult]) -> Table:
    def cells(each: CornerResult) -> tuple[str, ...]:
        floor = each.floor
        rate = (
            (f"{floor.snr_db:g}", estimate_text(floor.point), f"{each.floor_fer:g}")
            if floor
            else ("",) * 3
        )
        return each.label, f"{each.loss.golden.snr_db.value:.3f}", *_loss_cells(each.loss.db), *rate

    columns = "corner", "golden needs, dB", *_CANDIDATE[:2], "at dB", "failure rate", "limit"
    return Table(columns, [cells(corner) for corner in corners])


def front_table(front: Iterable[Candidate]) -> Table:
    rows = [(*_candidate_cells(each), changes_text(each) or "(the result)") for each in front]
    return Table((*_CANDIDATE, "differs from the result in"), rows)


def widths_table(widths: Iterable[Width]) -> Table:
    rows = [
        (w.signal, w.format, *_candidate_cells(w.candidate), changes_text(w.candidate) or "(none)")
        for w in widths
    ]
    return Table(("signal", "format", *_CANDIDATE, "changes"), rows)


def breakdown_table(parts: Iterable[LossPart]) -> Table:
    rows = [(part.cause, part.name, *_loss_cells(part.db)) for part in parts]
    return Table(("cause", "part", *_CANDIDATE[:2]), rows)


def probes_table(probes: Iterable[Probe]) -> Table:
    def cells(p: Probe) -> tuple[str, ...]:
        sizes = (f"{v:.3g}" if math.isfinite(v) else "" for v in (p.error_rms, p.golden_rms))
        shares = f"{p.saturated:.2%}", f"{p.zero:.2%}"
        return p.signal, p.format, f"{p.least:g}", f"{p.most:g}", *shares, *sizes

    columns = "signal", "format", "least", "most", "saturated", "zero", "RMS error", "golden's RMS"
    return Table(columns, [cells(probe) for probe in probes])


def _set_name(a: int | None, b: int | None) -> str:
    return "" if a is None else f"({a}, {b})"


def failures_table(classes: Iterable[FailureClass]) -> Table:
    rows = [
        (c.kind, _set_name(c.a, c.b), str(c.sectors), str(c.golden_fails_too), str(c.sector))
        for c in classes
    ]
    return Table(("ends on", "(a, b)", "sectors", "golden fails too", "one such sector"), rows)


def floors_table(estimates: Iterable[FloorEstimate]) -> Table:
    def cells(e: FloorEstimate) -> tuple[str, ...]:
        sets = [each for each in e.dominant if each.a is not None][:_NAMED_SETS]
        return (
            e.model,
            f"{e.snr_db:g}",
            estimate_text(e.point),
            f"{e.sectors:,}",
            ", ".join(f"{cause} {share:.0%}" for cause, share in e.causes.items() if share > 0.005),
            ", ".join(f"{_set_name(each.a, each.b)} {each.share:.0%}" for each in sets),
        )

    columns = "model", "SNR, dB", "failure rate", "sectors", "causes", "commonest sets"
    return Table(columns, [cells(estimate) for estimate in estimates])


def causes_table(causes: Iterable[Cause]) -> Table:
    def cells(each: Cause) -> tuple[str, ...]:
        cures = [cure for cure in each.cures[:_NAMED_CURES] if cure.saved > each.chance_saves]
        return (
            each.cause,
            f"{each.share:.0%}" if each.share > 0.005 else "< 1%",
            str(each.sectors),
            f"{each.chance_saves:.0%}",
            f"{each.golden_saves:.0%}",
            "; ".join(f"{changes_text(cure)}: {cure.saved:.0%}" for cure in cures) or "none",
        )

    columns = "cause", "share", "sectors kept", "chance saves", "golden saves", "one more bit saves"
    return Table(columns, [cells(cause) for cause in causes])
