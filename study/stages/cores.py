"""From a design's hardware to its cores, and running those in place of the kernels."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ... import cosim
from ...cosim import Core, Stimulus
from ...cosim.cores import delivered, page_core
from ...cosim.simulators.library import Library
from ...cosim.stimulus import Words, unpack
from ...fixed import ReceiverParameters
from ...fixed.ldpc import decoded_type
from ...golden.codes import ParityCheck
from ...golden.codes.pages import PageCode
from ...golden.codes.sector.placement import Placement
from ...golden.results import Decoded, Received, ReceivedZeroAsOne
from ...numerics.arrays import Flags, Integers
from ...numerics.errors import InputError, require_choice
from .hardware import CORES, Hardware
from .hardware_keys import RECEIVER_KEYS, HardwareSection


def _decoder_options(keys: HardwareSection) -> dict[str, Any]:
    chosen = {"lean": keys.lean_decoder, "compress_messages": keys.compress_messages}
    return keys.model_dump(include={"lanes", "beat_words", "deep_pipeline"}) | _given(chosen)


def _more_codes(hardware: Hardware) -> dict[str, Any]:
    sections = hardware.design.hardware.more_codes or ()
    return _given({"more_codes": tuple(section.build() for section in sections)})


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value}


def _ldpc_core(hardware: Hardware) -> Core:
    build: Any = page_core if isinstance(hardware.code, PageCode) else cosim.ldpc_core
    options = _decoder_options(hardware.design.hardware) | _more_codes(hardware)
    core: Core = build(hardware.decoder, **options)
    return core


def receiver_options(keys: HardwareSection) -> dict[str, Any]:
    """Those of ``ChannelOptions``."""
    options = _given(keys.model_dump(include={*RECEIVER_KEYS}) | {"tlast": keys.framing == "tlast"})
    options |= _decoder_options(keys)
    if not keys.samples_per_clock:
        del options["beat_words"]
    return options


_BUILDERS: dict[str, Callable[[Hardware], Core]] = {
    "fir": lambda h: cosim.fir_core(h.fir, samples=h.front.span.samples_for(h.setup.bits)),
    "bcjr": lambda h: cosim.bcjr_core(h.bcjr, bits=h.setup.bits),
    "sova": lambda h: cosim.sova_core(h.sova, bits=h.setup.bits),
    "encoder": lambda h: cosim.encoder_core(**vars(h.writer), **_more_codes(h)),
    "ldpc": _ldpc_core,
    "channel": lambda h: cosim.channel_core(h.receiver, **receiver_options(h.design.hardware)),
}


def core_of(hardware: Hardware, name: str) -> Core:
    require_choice("the core", name, CORES)
    if obstacle := hardware.obstacle(name):
        others = ", ".join(hardware.cores())
        raise InputError(f"the {name} core {obstacle}" + f"; its cores are {others}" * bool(others))
    core, keys = _BUILDERS[name](hardware), hardware.design.hardware
    ports = keys and {
        "is_framed": keys.framing == "tlast",
        "resets_low": keys.reset == "active-low",
    }
    return replace(core, **ports) if ports and any(ports.values()) else core


def decoder_words(
    code: ParityCheck,
    llr: Integers,
    erased: Flags | None = None,
    placement: Placement | None = None,
) -> Words:
    """The decoder core's input, from the medium's LLRs. A page's core erases for itself."""
    flags = np.zeros(llr.shape, np.bool_) if erased is None else erased
    if placement:
        llr, flags = placement.llrs_to_code(llr), placement.in_code_order(flags)
    if isinstance(code, PageCode):
        return {"llr": llr, "erased": flags.view(np.uint8)}
    return {"llr": code.spread(llr * ~flags, 0)}


def receiver_words(p: ReceiverParameters, adc: Integers, erased: Flags | None) -> Words:
    """Only a core with a finder is told of defects."""
    if not p.finder:
        return {"adc": adc}
    flags = np.zeros(adc.shape, np.uint8)
    flags[:, p.own_samples] = 0 if erased is None else erased
    return {"adc": adc, "erased": flags}


def detector_words(samples: Integers, priors: Integers | None) -> Words:
    padded = np.zeros(samples.shape, np.int64)
    if priors is not None:
        padded[:, : priors.shape[1]] = priors
    return {"sample": samples, "prior": padded}


@dataclass(frozen=True)
class OnCores:
    """The functions of ``fixed.kernels``, on Verilated cores.

    Those are built once for each ``key``. Each SNR's coefficients reach them as settings.
    """

    key: Hashable
    nominal: Callable[[], Hardware] = field(compare=False)
    #: For each core, the input words and the cycles of each run.
    _runs: dict[str, list[tuple[int, int]]] = field(default_factory=dict, compare=False)

    def take_count(self) -> tuple[int, int]:
        """The words and cycles since the last call, if one core had them all."""
        runs = [self._runs.pop(name) for name in list(self._runs)]
        words, cycles = np.sum(runs[0], axis=0).tolist() if len(runs) == 1 else (0, 0)
        return words, cycles

    def _run(self, name: str, parameters: Any, **inputs: Integers) -> Words:
        core, library = _library(self, name)
        count, length = next(iter(inputs.values())).shape
        # The sectors go round in a ring, so that those which count meet a core that is full.
        lead = getattr(core.component, "sectors_at_once", 1)
        ring, own = np.arange(-lead, count + lead - 1) % count, slice(lead, lead + count)
        stimulus = Stimulus({key: words[ring] for key, words in inputs.items()}, [parameters])
        capture = library.run(core.drive(stimulus))
        if capture.trouble or capture.cycles is None:
            raise RuntimeError(f"the {name} core failed: {capture.trouble}")
        ends = capture.cycles[:, 2]
        self._runs.setdefault(name, []).append((count * length, ends[own][-1] - ends[lead - 1]))
        words: dict[str, Integers] = {}
        for stream, beats in zip(core.interface.outputs, capture.streams, strict=True):
            words |= {f.name: unpack(f, beats.data).reshape(len(ring), -1) for f in stream.data}
            words |= {f.name: unpack(f, beats.user[beats.last])[:, 0] for f in stream.user}
        return {key: each[own] for key, each in words.items()}

    def fir(self, parameters: Any, words: Integers) -> Integers:
        return self._run("fir", parameters, adc=words)["sample"]

    def bcjr(self, parameters: Any, samples: Integers, priors: Integers | None) -> Integers:
        return self._run("bcjr", parameters, **detector_words(samples, priors))["llr"]

    def sova(self, parameters: Any, samples: Integers, priors: Integers | None) -> Integers:
        return self._run("sova", parameters, **detector_words(samples, priors))["llr"]

    def decode_ldpc(self, parameters: Any, llr: Integers) -> Decoded:
        code = parameters.code
        out = self._run("ldpc", parameters, **decoder_words(code, llr))
        posterior = out["posterior"]
        if isinstance(code, PageCode):
            posterior = code.spread(posterior, 0)
        return decoded_type(parameters)(posterior, out["iterations"], out["converged"] == 1)

    def receive(self, parameters: Any, words: Integers, erased: Flags | None) -> Received:
        out = self._run("channel", parameters, **receiver_words(parameters, words, erased))
        # A last beat may have words to spare.
        raw = out["raw_llr"][:, : parameters.decoder.code.written_bits]
        fields = (raw, *(out[name] for name in ("posterior", "iterations", "passes")))
        kind = ReceivedZeroAsOne if parameters.decoder.least_positive else Received
        received = kind._make([*fields, out["converged"] == 1])
        for name, due in delivered(parameters, received).items():
            if not np.array_equal(due, out[name].reshape(len(due), -1)[:, : due.shape[1]]):
                raise RuntimeError(f"the channel core's {name} does not follow from its posteriors")
        return received


@lru_cache(maxsize=8)
def _library(blocks: OnCores, name: str) -> tuple[Core, Library]:
    core = core_of(blocks.nominal(), name)
    return core, Library({"core.v": core.verilog()}, core.top(), core.interface)
