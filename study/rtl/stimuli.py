"""What each core sees when the design receives given sectors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...cosim import Core, Stimulus
from ...cosim.corner_cases import KINDS, corner_words
from ...fixed import kernels
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..stages.cores import decoder_words, detector_words
from ..stages.signals import DATA_STREAM

_PARAMETERS = {"ldpc": "decoder", "channel": "receiver", "encoder": "code"}


def sector_stimulus(
    chain: Chain, core: str, seed: int, sectors: Sequence[int], passes: Sequence[int]
) -> Stimulus:
    """The core's input for each sector in the pass given (from 1), or else in the last."""
    hardware, streams = chain.hardware, SectorStreams(seed, chain.snr_db, sectors)
    written = chain.write(streams)
    labels = [f"seed {seed}, SNR {chain.snr_db:g} dB, sector {sector}" for sector in sectors]
    parameters = [getattr(hardware, _PARAMETERS.get(core, core))]
    if core == "encoder":
        user = chain.coding.innermost_data(streams.bits(DATA_STREAM, chain.coding.drawn_bits))
        return Stimulus({"bit": user}, parameters, labels)
    readback = chain.read_back(written.channel, streams)
    if core in ("fir", "channel"):
        words = hardware.digitize(chain.at_bit_rate(readback.samples))
        return Stimulus({"adc": words}, parameters, labels)

    reached = np.minimum(passes, chain.setup.turbo.iterations)
    equalized, formats = chain.equalize(readback), chain.design.fixed
    priors, llr = chain.in_pass(equalized, reached)
    if core == "ldpc":
        words = kernels.adc(llr, 1, formats.channel_llr, symmetric=True)
        inputs = decoder_words(hardware.decoder.code, words, equalized.erased)
    else:
        words = kernels.adc(priors, 1, formats.prior, symmetric=True)
        inputs = detector_words(equalized.samples, words)
    in_passes = [
        f"{label}, pass {number}" if number > 1 else label
        for label, number in zip(labels, reached, strict=True)
    ]
    return Stimulus(inputs, parameters, in_passes)


def corner_stimulus(
    core: Core, like: Stimulus, seed: int, kinds: Sequence[str] = KINDS
) -> Stimulus:
    generator = np.random.default_rng(seed)
    inputs = {
        field.name: np.array(
            [
                corner_words(field, kind, like.inputs[field.name].shape[1], generator)
                for kind in kinds
            ]
        )
        for field in core.interface.input.data
    }
    return replace(
        like, inputs=inputs, labels=[f"seed {seed}, corner case `{kind}`" for kind in kinds]
    )
