"""Every claim, and running some of them."""

from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from ...numerics.errors import InputError
from ..runner import Runner
from ..runner.session import Progress
from .claim import Claim, Effort, Finding, examine


def _all_claims() -> Iterator[Claim]:
    """Those of each module here that defines ``claims()``."""
    for found in iter_modules([str(Path(__file__).parent)]):
        yield from getattr(import_module(f".{found.name}", __package__), "claims", list)()


def list_claims(name: str | None = None) -> list[Claim]:
    """All claims, or the one of this name, or those of the group before the slash."""
    claims = list(_all_claims())
    chosen = [claim for claim in claims if name in (None, claim.name, claim.name.partition("/")[0])]
    if not chosen:
        groups = dict.fromkeys(claim.name.partition("/")[0] for claim in claims)
        raise InputError(f"there is no claim {name!r}; the groups are {', '.join(groups)}")
    return chosen


def reproduce(
    name: str | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Callable[[str], None] = lambda step: None,
    point_progress: Progress | None = None,
) -> list[Finding]:
    """Measure claims. ``quick`` takes fewer sectors, so that more verdicts are inconclusive."""
    claims, findings = list_claims(name), []
    with Runner(out=out, workers=workers, scheduler=scheduler, progress=point_progress) as runner:
        for claim in claims:
            progress(claim.name)
            findings.append(examine(claim, Effort(runner, quick, seed)))
    return findings
