"""Short cycles in constructed codes, and the order of those codes on a perpendicular channel."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from ...golden.codes import Encoder, count_cycles
from ..analyses.code_design.graphs import binary_code
from ..design import Design, design_from_dict
from ..results import Estimate
from .claim import Claim, Effort, at_least
from .comparisons import failure_ratio
from .sources import CHANG

_LATTICE = {"kind": "lattice", "circulant_size": 153, "block_columns": 30, "slopes": [0, 1, 26]}
_PEG = {"kind": "peg", "n": 4560, "m": 456, "bit_degrees": 3}


def _lifted(size: int) -> dict[str, Any]:
    shape = {"block_rows": 456 // size, "block_columns": 4560 // size, "circulant_size": size}
    return {"kind": "qc-peg", "bit_degrees": 3, **shape}


#: Each construction, and the six-cycles of the source's best of ten.
_CONSTRUCTIONS: dict[str, tuple[dict[str, Any], int]] = {
    "peg": (_PEG | {"variant": "original"}, 24_445),
    "modified-peg": (_PEG | {"variant": "modified"}, 10_617),
    "qc-38": (_lifted(38), 12_502),
    "qc-76": (_lifted(76), 10_488),
    "qc-152": (_lifted(152), 7_752),
}
_SNR_DB, _SECTORS = 5.0, 50_000


def claims() -> Iterator[Claim]:
    yield _lattice_claim("k", "User bits", 4133)
    yield _lattice_claim("6", "Six-cycles", 20_502)
    yield _lattice_claim("8", "Eight-cycles", 2_887_722)
    for name, (code, cycles) in _CONSTRUCTIONS.items():
        yield Claim(
            name=f"six-cycles/{name}",
            statement=f"Six-cycles in the best of ten 456×4560 {name} codes of bit degree 3",
            source=f"{CHANG}, table 5.1",
            published=Estimate(cycles, 0.95 * cycles if name == "peg" else 0, 1.05 * cycles),
            measure=partial(_six_cycles, code),
            note="Agreement is up to 5% more than the source, and for plain PEG also 5% fewer. "
            "Quick runs build one code.",
        )
    for worse, better, figure in (
        ("peg", "qc-38", "5.1"),
        ("peg", "modified-peg", "5.1"),
        ("qc-38", "qc-152", "5.1"),
        ("lattice", "peg", "5.4"),
    ):
        yield Claim(
            name=f"code-order/{worse}-over-{better}",
            statement=f"Sector failures with the {worse} code over those with {better}, at channel "
            f"density 0.9713 with 90% jitter and {_SNR_DB:g} dB",
            source=f"{CHANG}, figure {figure}",
            published=at_least(1),
            measure=partial(_ratio, worse, better),
        )


def _lattice_claim(name: str, what: str, published: int) -> Claim:
    def measure(_: Effort) -> Estimate:
        code = binary_code(_design(_LATTICE))
        return Estimate.exact(Encoder(code).k if name == "k" else count_cycles(code, 8)[int(name)])

    return Claim(
        name=f"lattice/{what.lower().replace(' ', '-')}",
        statement=f"{what} of the lattice code with L = 153, K = 30 and slopes 0, 1 and 26",
        source=f"{CHANG}, section 5.3",
        published=Estimate.exact(published),
        measure=measure,
    )


def _design(code: Mapping[str, Any]) -> Design:
    tables = {
        "channel": {"kind": "pmr", "channel_density": 0.9713, "front_end": "matched"},
        "equalizer": {"taps": 21, "target_length": 4, "design_snr_db": _SNR_DB},
        "detector": {"max_star": "exact", "target_gain": 1.0, "window": 0},
        "code": code,
        "decoder": {"schedule": "flooding", "rule": "sum-product", "iterations": 50},
        "turbo": {"iterations": 1},
    }
    return design_from_dict(tables, name="short-cycles")


def _best_of_ten(code: Mapping[str, Any], effort: Effort) -> Design:
    return _design({**code, "trials": 1 if effort.quick else 10})


def _six_cycles(code: Mapping[str, Any], effort: Effort) -> Estimate:
    return Estimate.exact(count_cycles(binary_code(_best_of_ten(code, effort)))[6])


def _ratio(worse: str, better: str, effort: Effort) -> Estimate:
    first, second = (
        _design(_LATTICE) if name == "lattice" else _best_of_ten(_CONSTRUCTIONS[name][0], effort)
        for name in (worse, better)
    )
    return failure_ratio(first, second, _SNR_DB, effort, sectors=_SECTORS)
