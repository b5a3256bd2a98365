# amaranth: UnusedElaboratable=no
"""Each core with its model: the one place that knows what must equal what."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import fixed, hdl
from ..fixed import kernels
from ..fixed.erasures import decode_erasures
from ..fixed.parameters import WriterParameters
from ..golden.codes import ParityCheck
from ..golden.codes.encoder import encoder_for
from ..golden.codes.sector.payload import Payload
from ..golden.codes.sector.placement import Placement
from ..golden.results import Decoded, Received
from ..hdl.encoders.page import encoder_of
from ..hdl.encoders.several import MultiCodeEncoder
from ..hdl.ldpc.page import PageDecoder
from ..numerics.errors import InputError
from .core import Core
from .stimulus import Words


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
    **options: Any,
) -> Core:
    """Takes ``llr`` for all n bits; gives ``posterior``, ``iterations`` and ``converged``.

    The options are those of ``LdpcDecoder``.
    """
    options |= {"lanes": lanes, "beat_words": beat_words, "deep_pipeline": deep_pipeline}
    return _core("ldpc", hdl.LdpcDecoder, _decode, parameters, **options)


def _decode_page(p: fixed.LdpcParameters, words: Words) -> Words:
    decoded = decode_erasures(p, words["llr"], words["erased"])
    return _decoder_outputs(decoded._replace(posterior=decoded.posterior[:, p.code.written]))


def page_core(parameters: fixed.LdpcParameters, **options: Any) -> Core:
    """``ldpc_core`` for a ``PageCode``. It takes ``erased`` too, and all is in raster order."""
    return _core("ldpc", PageDecoder, _decode_page, parameters, **options)


def _write(p: WriterParameters, words: Words) -> Words:
    data = p.payload.pack(words["bit"]) if p.payload else words["bit"]
    written = encoder_for(p.code).encode(data)[:, p.code.written]
    return {"bit": p.placement.write(written) if p.placement else written}


def _encode(code: ParityCheck, words: Words) -> Words:
    return _write(WriterParameters(code=code), words)


def encoder_core(
    code: ParityCheck,
    *,
    payload: Payload | None = None,
    placement: Placement | None = None,
    more_codes: Sequence[ParityCheck] = (),
) -> Core:
    """Takes the user bits as ``bit``, and gives the written bits as ``bit``."""
    if payload or placement:
        if more_codes:
            raise InputError(
                "a sector's format is made for one code, so the encoder core cannot have both that "
                "and hardware.more_codes"
            )
        parameters = WriterParameters(code=code, payload=payload, placement=placement)
        return _core("encoder", hdl.SectorWriter, _write, parameters)
    if more_codes:
        return _core("encoder", MultiCodeEncoder, _encode, code, more_codes=more_codes)
    return _core("encoder", encoder_of, _encode, code)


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
    **options: Any,
) -> Core:
    """Takes ``adc``; gives ``bit`` and the status, with ``raw_llr`` and ``posterior`` monitors.

    With a finder it takes ``erased`` too. The options are those of ``ReadChannel``.
    """
    options |= {"lanes": lanes, "deep_pipeline": deep_pipeline, "queue_sectors": queue_sectors}
    core = _core("channel", hdl.ReadChannel, _receive, parameters, **options)
    return replace(core, is_framed=True) if options.get("tlast") else core
