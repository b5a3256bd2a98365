"""What a core's C model is made of: its blocks, its settings, and the words in and out.

The header, the DPI package, the MEX wrapper and their checks are all written from this. A new
block needs a template, ``block_<name>.c.j2``, and a function here.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from ... import fixed
from ...fixed import Format
from ...fixed.parameters import SCALE_FORMAT, DetectorParameters, WriterParameters
from ...fixed.parameters.decoder import ON_THE_FLY
from ...fixed.parameters.words import Coefficients
from ...golden.codes import ParityCheck
from ...golden.codes.encoder import encoder_for
from ...golden.codes.modulation import HIGH_RATE_CODE
from ...golden.codes.pages import PageCode
from ...golden.codes.positions import runs_of
from ...golden.codes.sector import crc, scrambler
from ...hdl.channel.register_map import PASS_BITS
from ...numerics.arrays import Integers
from ...numerics.errors import for_view
from . import meanings
from .generator_rows import generator_rows

_VIEW = "the C model"
_FLAG = Format(1, 0, signed=False)
_SIXTEENTHS = 1, 1 << SCALE_FORMAT.frac_bits
_LEAST_ITERATION_LIMIT = 255
_METRICS = {"euclidean": "euclidean", "predicted": "predicted"}


class Member(NamedTuple):
    """A member of the settings, the input or the output: ``length`` words, or else just one."""

    name: str
    length: int | None
    low: int
    high: int
    meaning: str
    default: tuple[int, ...] = ()


class Block(NamedTuple):
    """A template and its values. Its text is the block's tables and functions.

    It also sets ``workspace``, its members of that struct, and ``whole``, the statements that run
    it when it is a model's last block.
    """

    name: str
    values: Mapping[str, Any]
    #: In a model of several codes, the one that it is for.
    code: int | None = None


@dataclass(frozen=True)
class Model:
    #: Each may call those before it.
    blocks: tuple[Block, ...]
    settings: tuple[Member, ...]
    inputs: tuple[Member, ...]
    outputs: tuple[Member, ...]


def model_of(parameters: Any, options: Mapping[str, Any]) -> Model:
    """From a core's parameters and options. Of those, a sector's length and the codes matter."""
    build = next(build for kind, build in _MODELS.items() if isinstance(parameters, kind))
    sizes = {key: options[key] for key in ("samples", "bits") if key in options}
    more = options.get("more_codes", ())
    others = (
        c if isinstance(parameters, ParityCheck) else replace(parameters, code=c) for c in more
    )
    first, *rest = (build(each, **sizes) for each in (parameters, *others))
    return _one_of([first, *rest]) if rest else first


def _one_of(models: list[Model]) -> Model:
    """With a setting that chooses among them, and room for the words of each."""

    def longest(groups: Iterable[tuple[Member, ...]]) -> tuple[Member, ...]:
        return tuple(max(each, key=lambda m: m.length or 0) for each in zip(*groups, strict=True))

    return Model(
        tuple(block._replace(code=at) for at, model in enumerate(models) for block in model.blocks),
        (*models[0].settings, _coefficients("code", Coefficients(0, 0, len(models) - 1, ""))),
        longest(model.inputs for model in models),
        longest(model.outputs for model in models),
    )


def _words(name: str, length: int | None, fmt: Format, meaning: str = "") -> Member:
    meaning = meaning or meanings.FIELDS[name]
    return Member(name, length, fmt.min, fmt.max, meaning if fmt == _FLAG else f"{fmt}. {meaning}")


def _count(name: str, most: int) -> Member:
    return Member(name, None, 0, most, meanings.FIELDS[name])


def _setting(owner: Any, name: str, low: int, high: int) -> Member:
    return _coefficients(name, Coefficients(getattr(owner, name), low, high, ""))


def _coefficients(name: str, each: Coefficients) -> Member:
    value = each.words
    length, words = (len(value), value) if isinstance(value, tuple) else (None, (value,))
    return Member(name, length, each.low, each.high, meanings.SETTINGS[name], words)


def _position_runs(code: ParityCheck) -> dict[str, Any]:
    return {
        "user_runs": runs_of(encoder_for(code).information_positions),
        "written_runs": runs_of(np.arange(code.n)[code.written]),
    }


def _fir(p: fixed.FirParameters, *, samples: int) -> Model:
    outputs = samples - len(p.taps) + 1
    return Model(
        (Block("fir", {"p": p, "outputs": outputs}),),
        (_setting(p, "taps", p.tap.min, p.tap.max),),
        (_words("adc", samples, p.adc),),
        (_words("sample", outputs, p.sample),),
    )


def _detector(p: DetectorParameters, *, bits: int) -> Model:
    source = for_view(_VIEW, "branch metric", p.metric_source, _METRICS)
    search = "bcjr" if isinstance(p, fixed.BcjrParameters) else "sova"
    samples = bits + p.tail_samples
    values = {"p": p, "bits": bits, "steps": bits + p.memory}
    return Model(
        tuple(Block(name, values) for name in ("trellis", source, "path_metrics", search)),
        tuple(starmap(_coefficients, p.coefficients.items())),
        (_words("sample", samples, p.sample), _words("prior", samples, p.prior)),
        (_words("llr", bits, p.llr),),
    )


def _filled(rows: Any) -> Integers:
    """Rows of any lengths as one array. A row's last entry stands for all later ones."""
    longest = max(map(len, rows))
    return np.array([[*row, *[row[-1]] * (longest - len(row))] for row in rows])


def _rule_tables(p: fixed.LdpcParameters) -> dict[str, Integers]:
    """What goes by iteration and layer. A table is held once, and chosen by its number."""
    grids = {name: _filled(grid) for name in ("scales", "offsets") if (grid := getattr(p, name))}
    for name in ("check_tables", "reconstructions"):
        if grid := getattr(p, name):
            numbers: dict[tuple[int, ...], int] = {}
            chosen = [[numbers.setdefault(table, len(numbers)) for table in row] for row in grid]
            grids |= {name: _filled(numbers), f"{name[:-1]}_numbers": _filled(chosen)}
    return grids


def _ldpc(p: fixed.LdpcParameters) -> Model:
    template = for_view(_VIEW, "rule", p.rule, {"min-sum": "ldpc"})
    for_view(_VIEW, "schedule", p.schedule, {"layered": template})
    code, starts = p.layered_code, np.unique(p.layered_code.layer_starts)
    values = {
        "p": p,
        "code": code,
        "circulants": code.circulants[:, 1:],
        "layer_starts": starts,
        "largest_weight": np.diff(starts).max(),
        "punctured_runs": runs_of(code.punctured),
        "shortened_runs": runs_of(code.shortened),
        "tables": _rule_tables(p),
        "on_the_fly": p.stop_test in ON_THE_FLY,
    }
    most = max((1 << p.iterations.bit_length()) - 1, _LEAST_ITERATION_LIMIT)
    settings = (
        _setting(p, "iterations", 0, most),
        _setting(p, "scale", *_SIXTEENTHS),
        _setting(p, "offset", 0, p.message.max),
    )
    said = meanings.fields_of(p)
    return Model(
        (Block(template, values),),
        tuple(setting for setting in settings if setting.name not in meanings.idle_settings(p)),
        (_words("llr", code.n, p.channel_llr),),
        (
            _words("posterior", code.n, p.posterior, said["posterior"]),
            _count("iterations", most),
            _words("converged", None, _FLAG, said["converged"]),
        ),
    )


def _decoder(p: fixed.LdpcParameters) -> Model:
    inner = _ldpc(p)
    if not isinstance(p.code, PageCode):
        return inner
    return Model(
        (*inner.blocks, Block("page", {"page": p.code})),
        inner.settings,
        (*inner.inputs, _words("erased", p.code.n, _FLAG)),
        inner.outputs,
    )


def _encoder(code: ParityCheck) -> Model:
    values = {"code": code, "generator": generator_rows(code), **_position_runs(code)}
    return Model(
        (Block("encoder", values),),
        (),
        (_words("bit", encoder_for(code).k, _FLAG, "A user bit"),),
        (_words("bit", code.written_bits, _FLAG, "A written bit"),),
    )


def _format_blocks(p: WriterParameters | fixed.ReceiverParameters) -> tuple[Block, ...]:
    values = {
        "payload": p.payload,
        "placement": p.placement,
        "writes": isinstance(p, WriterParameters),
        **{"crc": crc, "scrambler": scrambler, "modulation": HIGH_RATE_CODE},
    }
    is_scrambled = any(each and each.scrambled for each in (p.payload, p.placement))
    present = {"scrambler": is_scrambled, "payload": p.payload, "placement": p.placement}
    return tuple(Block(name, values) for name in present if present[name])


def _writer(p: WriterParameters) -> Model:
    inner = _encoder(p.code)
    user = inner.inputs[0]._replace(length=p.payload.user_bits) if p.payload else inner.inputs[0]
    blocks = (*inner.blocks, *_format_blocks(p), Block("writer", {"p": p}))
    return Model(blocks, (), (user,), inner.outputs)


def _receiver(p: fixed.ReceiverParameters) -> Model:
    code, decoder = p.decoder.code, _ldpc(p.decoder)
    parts = [_fir(p.fir, samples=p.samples_per_sector)] if p.fir else []
    parts += [_detector(p.detector, bits=code.written_bits), decoder]
    if p.finder:
        finding = Block("defects", {"p": p.finder, "own": p.own_samples})
        settings = tuple(starmap(_coefficients, p.finder.coefficients.items()))
        parts.append(Model((finding,), settings, (), ()))
    k, payload = encoder_for(code).k, p.payload
    loop = Block("turbo", {"p": p, "code": code, **_position_runs(code)})
    posterior, iterations, converged = decoder.outputs
    most_passes = (1 << PASS_BITS) - 1
    return Model(
        (*(block for part in parts for block in part.blocks), *_format_blocks(p), loop),
        (
            *(setting for part in parts for setting in part.settings),
            _setting(p, "passes", 1, most_passes),
            _setting(p, "feedback_scale", *_SIXTEENTHS),
        ),
        (
            _words("adc", p.samples_per_sector, p.adc),
            *[_words("erased", p.samples_per_sector, _FLAG)] * bool(p.finder),
        ),
        (
            _words("bit", payload.user_bits if payload else k, _FLAG, "A user bit"),
            _words("raw_llr", code.written_bits, p.detector.llr),
            posterior,
            _count("iterations", iterations.high * most_passes),
            _count("passes", most_passes),
            converged,
            *[_words("crc_passed", None, _FLAG)] * bool(payload and payload.crc),
        ),
    )


_MODELS: dict[type, Callable[..., Model]] = {
    fixed.FirParameters: _fir,
    DetectorParameters: _detector,
    fixed.LdpcParameters: _decoder,
    ParityCheck: _encoder,
    WriterParameters: _writer,
    fixed.ReceiverParameters: _receiver,
}
