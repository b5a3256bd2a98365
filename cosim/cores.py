# amaranth: UnusedElaboratable=no
"""Each core with its model: the one place that knows what must equal what."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache, cached_property, partial
from importlib.metadata import version
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from .. import fixed, golden, hdl, numerics
from ..fixed import kernels
from ..fixed.erasures import decode_erasures
from ..fixed.parameters import WriterParameters
from ..golden.codes import ParityCheck
from ..golden.codes.encoder import encoder_for
from ..golden.codes.sector.payload import Payload
from ..golden.codes.sector.placement import Placement
from ..golden.results import Decoded, Received
from ..hdl.channel.register_map import register_map
from ..hdl.ldpc.page import PageDecoder
from ..hdl.shared.ports import Interface, require_fit
from ..hdl.verilog.export import export, require_module_name
from ..hdl.verilog.top import AxiTop
from ..numerics.errors import InputError
from . import tools
from .stimulus import Drive, Stimulus, Traffic, Words, pack

_RUN_TIME_SETTINGS = (
    *("taps", "target", "noise_scale", "weights", "levels", "biases", "rest"),
    *("dropout_limit", "asperity_limit", "asperity_hold"),
    *("iterations", "scale", "offset", "passes", "feedback_scale"),
)


@dataclass(frozen=True, eq=False)
class Core:
    """A component and the model that it must equal. The ``..._core`` functions make these."""

    name: str
    parameters: Any
    build: Callable[[], Any]
    model: Callable[[Any, Words], Words]
    #: What the component takes besides its parameters.
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _ = self.component  # refuses what cannot be built

    @cached_property
    def component(self) -> Any:
        """An instance to ask for timing figures."""
        return self.build()

    @cached_property
    def interface(self) -> Interface:
        return AxiTop(self.component).interface

    def top(self, prefix: str = "readchan") -> str:
        require_module_name(prefix)
        return f"{prefix}_{self.name}"

    def verilog(self, prefix: str = "readchan", progress: tools.Progress = tools.quietly) -> str:
        return (self._exported(prefix, progress) / "core.v").read_text(encoding="utf-8")

    def memories(self, prefix: str = "readchan") -> list[dict[str, Any]]:
        """Each RAM's width and depth."""
        return json.loads((self._exported(prefix, tools.quietly) / "rams.json").read_text())

    def _exported(self, prefix: str, progress: tools.Progress) -> Path:
        def build(folder: Path) -> None:
            progress(f"Writing Verilog for {self.name}")
            exported = export(self.build(), self.top(prefix))
            (folder / "core.v").write_text(exported.verilog, encoding="utf-8")
            (folder / "rams.json").write_text(
                json.dumps([{"width": r.width, "depth": r.depth} for r in exported.rams])
            )

        key = [
            _generator_digest(),
            self.top(prefix),
            _described(self.parameters),
            dict(self.options),
        ]
        return tools.cached("verilog", key, build)

    def expected(self, stimulus: Stimulus) -> Words:
        """What the model gives. A ``tuser`` field is shaped (sectors, 1)."""
        parameters = stimulus.parameters or [self.parameters]
        if len(parameters) == 1:
            return self.model(parameters[0], stimulus.inputs)
        rows = [
            {name: words[at : at + 1] for name, words in stimulus.inputs.items()}
            for at in range(len(stimulus))
        ]
        parts = [self.model(*pair) for pair in zip(parameters, rows, strict=True)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def drive(self, stimulus: Stimulus, traffic: Traffic | None = None) -> Drive:
        interface, parameters = self.interface, stimulus.parameters or [self.parameters]
        if interface.registers and len(parameters) > 1:
            raise InputError("a core with registers takes one set of parameters for a whole run")
        self._require_drivable(stimulus)
        settings = [
            {
                s.port: s.pack(tuple(np.atleast_1d(setting_of(p, s.name)).tolist()))
                for s in interface.settings
            }
            for p in parameters
        ]
        writes = []
        if interface.registers:
            bits = next(r.width for r in interface.registers if r.name == "iterations")
            wanted = register_map(parameters[0], iteration_bits=bits)
            values = {
                r.address: 1 if r.name == "stall_input" else r.default for r in wanted if r.writable
            }
            for r in filter(lambda register: register.writable, wanted):
                require_fit(r.name, r.default, r.width, r.signed)
            writes = [
                (r.address, values[r.address] & 0xFFFFFFFF)
                for r in interface.registers
                if r.writable and values[r.address] != r.default
            ]
        one = self.model(
            parameters[0], {name: words[:1] for name, words in stimulus.inputs.items()}
        )
        beats = [one[s.data[0].name].shape[1] // s.data[0].count for s in interface.outputs]
        patience = 4 * (self.component.latency_cycles + self.component.cycles_per_sector) + 1000
        data = pack(interface.input.data, stimulus.inputs)
        return Drive(interface, data, settings, writes, beats, patience, traffic or Traffic())

    def _require_drivable(self, stimulus: Stimulus) -> None:
        names = sorted(entry.name for entry in self.interface.input.data)
        if sorted(stimulus.inputs) != names:
            raise InputError(f"the {self.name} core takes {names}, not {sorted(stimulus.inputs)}")
        for given in stimulus.parameters:
            if key := _built_in_difference(self.parameters, given):
                raise InputError(
                    f"{key} is built into the {self.name} core, so a stimulus cannot change it"
                )


def setting_of(parameters: Any, name: str) -> int | tuple[int, ...]:
    listed = getattr(parameters, "coefficients", {})
    return listed[name].words if name in listed else getattr(parameters, name)


def _built_in_difference(ours: Any, theirs: Any, name: str = "parameters") -> str | None:
    """The first field that differs, but is no run-time setting."""
    if name in _RUN_TIME_SETTINGS:
        return None if np.shape(ours) == np.shape(theirs) else f"the length of {name}"
    if ours is theirs or (isinstance(ours, tuple) and ours == theirs):
        return None
    if not is_dataclass(ours) or type(ours) is not type(theirs):
        return None if np.array_equal(ours, theirs) else name
    pairs = ((getattr(ours, f.name), getattr(theirs, f.name), f.name) for f in fields(ours))
    return next(filter(None, starmap(_built_in_difference, pairs)), None)


@cache
def _generator_digest() -> str:
    # Tables, trellises and the encoder's solution come from the models.
    roots = (Path(str(package.__file__)).parent for package in (hdl, fixed, golden, numerics))
    text = b"".join(path.read_bytes() for root in roots for path in sorted(root.rglob("*.py")))
    return hashlib.sha256(text + version("amaranth").encode()).hexdigest()


def _described(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if is_dataclass(value):
        return [
            type(value).__name__,
            *(_described(getattr(value, entry.name)) for entry in fields(value)),
        ]
    return value


def _core(name: str, component: Any, model: Any, parameters: Any, **options: Any) -> Core:
    return Core(name, parameters, partial(component, parameters, **options), model, options)


def fir_core(parameters: fixed.FirParameters, *, samples: int) -> Core:
    """Takes ``adc``, gives ``sample``."""
    return _core(
        "fir",
        hdl.FirEqualizer,
        lambda p, words: {"sample": kernels.fir(p, words["adc"])},
        parameters,
        samples=samples,
    )


def _detect(block: Any, p: Any, words: Words) -> Words:
    return {"llr": block(p, words["sample"], words["prior"][:, : -p.tail_samples])}


def bcjr_core(parameters: fixed.BcjrParameters, *, bits: int) -> Core:
    """Takes ``sample`` and ``prior``, each with a value for the tail too, and gives ``llr``."""
    return _core("bcjr", hdl.BcjrDetector, partial(_detect, kernels.bcjr), parameters, bits=bits)


def sova_core(parameters: fixed.SovaParameters, *, bits: int) -> Core:
    """Takes and gives what ``bcjr_core`` does."""
    return _core("sova", hdl.SovaDetector, partial(_detect, kernels.sova), parameters, bits=bits)


def _decode(p: fixed.LdpcParameters, words: Words) -> Words:
    return _decoder_outputs(kernels.decode_ldpc(p, words["llr"][:, p.code.written]))


def _decoder_outputs(decoded: Decoded) -> Words:
    return {
        "posterior": decoded.posterior,
        "iterations": decoded.iterations[:, None],
        "converged": decoded.converged[:, None],
    }


def ldpc_core(
    parameters: fixed.LdpcParameters,
    *,
    lanes: int,
    beat_words: int | None = None,
    deep_pipeline: bool | None = None,
) -> Core:
    """Takes ``llr`` for all n bits; gives ``posterior``, ``iterations`` and ``converged``."""
    return _core(
        "ldpc",
        hdl.LdpcDecoder,
        _decode,
        parameters,
        lanes=lanes,
        beat_words=beat_words,
        deep_pipeline=deep_pipeline,
    )


def _decode_page(p: fixed.LdpcParameters, words: Words) -> Words:
    decoded = decode_erasures(p, words["llr"], words["erased"])
    return _decoder_outputs(decoded._replace(posterior=decoded.posterior[:, p.code.written]))


def page_core(
    parameters: fixed.LdpcParameters,
    *,
    lanes: int,
    beat_words: int | None = None,
    deep_pipeline: bool | None = None,
) -> Core:
    """``ldpc_core`` for a ``PageCode``. It takes ``erased`` too, and all is in raster order."""
    options = {"lanes": lanes, "beat_words": beat_words, "deep_pipeline": deep_pipeline}
    return _core("ldpc", PageDecoder, _decode_page, parameters, **options)


def _write(p: WriterParameters, words: Words) -> Words:
    data = p.payload.pack(words["bit"]) if p.payload else words["bit"]
    written = encoder_for(p.code).encode(data)[:, p.code.written]
    return {"bit": p.placement.write(written) if p.placement else written}


def encoder_core(
    code: ParityCheck, *, payload: Payload | None = None, placement: Placement | None = None
) -> Core:
    """Takes the user bits as ``bit``, and gives the written bits as ``bit``."""
    if payload or placement:
        parameters = WriterParameters(code=code, payload=payload, placement=placement)
        return _core("encoder", hdl.SectorWriter, _write, parameters)
    return _core("encoder", hdl.QcEncoder, lambda c, w: _write(WriterParameters(code=c), w), code)


def delivered(p: fixed.ReceiverParameters, received: Received) -> Words:
    """What the ``channel`` core makes of the final posteriors."""
    data = encoder_for(p.decoder.code).extract(received.bits)
    user, passed = p.payload.unpack(data) if p.payload else (data, None)
    return {"bit": user} if passed is None else {"bit": user, "crc_passed": passed[:, None]}


def told_of(p: fixed.ReceiverParameters, words: Words) -> Any:
    """The bits that the ``channel`` core's input flags."""
    return words["erased"][:, p.own_samples] if p.finder else None


def _receive(p: fixed.ReceiverParameters, words: Words) -> Words:
    received = kernels.receive(p, words["adc"], told_of(p, words))
    return {
        **delivered(p, received),
        "raw_llr": received.raw_llr,
        "posterior": received.posterior,
        **{
            name: getattr(received, name)[:, None] for name in ("iterations", "passes", "converged")
        },
        "after_overrun": np.zeros((len(received.passes), 1), np.bool_),
    }


def channel_core(
    parameters: fixed.ReceiverParameters,
    *,
    lanes: int,
    deep_pipeline: bool | None = None,
    queue_sectors: int = 8,
) -> Core:
    """Takes ``adc``; gives ``bit`` and the status, with ``raw_llr`` and ``posterior`` monitors.

    With a finder it takes ``erased`` too.
    """
    return _core(
        "channel",
        hdl.ReadChannel,
        _receive,
        parameters,
        lanes=lanes,
        deep_pipeline=deep_pipeline,
        queue_sectors=queue_sectors,
    )
