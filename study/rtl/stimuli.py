"""What each core sees when the design receives given sectors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...cosim import Core, Stimulus
from ...cosim.corner_cases import KINDS, corner_words
from ...cosim.stimulus import Words
from ...fixed import kernels
from ...numerics.arrays import Bits
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..results.failures import KeptFailures
from ..stages.cores import decoder_words, detector_words, receiver_words
from ..stages.signals import Readback

_PARAMETERS = {"ldpc": "decoder", "channel": "receiver"}


def sector_stimulus(
    chain: Chain, core: str, seed: int, sectors: Sequence[int], passes: Sequence[int]
) -> Stimulus:
    """The core's input for each sector in the pass given (from 1), or else in the last."""
    streams = SectorStreams(seed, chain.snr_db, sectors)
    labels = [f"seed {seed}, SNR {chain.snr_db:g} dB, sector {sector}" for sector in sectors]
    drawn = chain.medium.data(streams, chain.coding.drawn_bits)
    readback = chain.read_back(chain.write(streams).channel, streams)
    return _stimulus(chain, core, drawn, readback, labels, passes, is_timed=False)


def mixed_stimulus(
    chains: Sequence[Chain], core: Core, seed: int, sectors: Sequence[int], passes: Sequence[int]
) -> Stimulus:
    """For a core with several codes, and a chain for each. Every sector draws its code."""
    numbers = [int(np.random.default_rng([seed, at]).integers(len(chains))) for at in sectors]
    each = [sector_stimulus(chain, core.name, seed, sectors, passes) for chain in chains]
    (name,) = each[0].inputs
    words = np.zeros((len(sectors), max(one.inputs[name].shape[1] for one in each)), np.int32)
    for row, number in enumerate(numbers):
        own = each[number].inputs[name][row]
        words[row, : len(own)] = own
    return Stimulus(
        {name: words},
        [core.with_code(core.parameters, number) for number in numbers],
        [f"{label}, code {number}" for label, number in zip(each[0].labels, numbers, strict=True)],
    )


def chains_by_code(chain: Chain) -> list[Chain]:
    """The chain, and then the same with each of ``hardware.more_codes`` as its code."""
    design = chain.design
    tables = design.to_dict()["hardware"]["more_codes"]
    # What comes before the code is made for its length.
    bare = dict.fromkeys(("sector", "outer_code", "modulation", "code", "hardware"))
    keys = (bare | {f"code.{key}": value for key, value in table.items()} for table in tables)
    return [chain, *(Chain(design.with_overrides(own), snr_db=chain.snr_db) for own in keys)]


def misframed_stimulus(core: Core, like: Stimulus) -> Stimulus:
    """The first sector as a short packet, as a long one, and as it is."""
    inputs = {name: words[[0, 0, 0]] for name, words in like.inputs.items()}
    labels = [f"{like.labels[0]}, {kind}" for kind in ("cut short", "made long", "after those")]
    return Stimulus(inputs, like.parameters, labels, (-(core.component.input_beats[0] // 2), 3, 0))


def kept_stimulus(
    chain: Chain, core: str, kept: KeptFailures, rows: Sequence[int], passes: Sequence[int]
) -> Stimulus:
    """Likewise, for some of the failures that an estimate kept."""
    own = KeptFailures._make(part[list(rows)] for part in kept)
    readback = Readback(chain.hardware.front.analog(own.adc))
    readback = chain.flagged(readback, own.flags if own.flags.size else None)
    drawn = np.pad(own.user_bits, ((0, 0), (0, chain.coding.drawn_bits - chain.user_bits)))
    labels = [f"SNR {chain.snr_db:g} dB, kept failure {row}" for row in rows]
    return _stimulus(chain, core, drawn, readback, labels, passes, is_timed=True)


def _stimulus(
    chain: Chain,
    core: str,
    drawn: Bits,
    readback: Readback,
    labels: list[str],
    passes: Sequence[int],
    *,
    is_timed: bool,
) -> Stimulus:
    hardware = chain.hardware
    if core == "encoder":
        is_packed = hardware.writer.payload
        bits = drawn[:, : chain.user_bits] if is_packed else chain.coding.innermost_data(drawn)
        return Stimulus({"bit": bits}, (), labels)
    parameters = [getattr(hardware, _PARAMETERS.get(core, core))]
    if core in ("fir", "channel"):
        samples = readback.samples if is_timed else chain.at_bit_rate(readback.samples)
        inputs: Words = {"adc": hardware.digitize(samples)}
        if core == "channel":
            inputs = receiver_words(hardware.receiver, inputs["adc"], readback.erased)
        return Stimulus(inputs, parameters, labels)

    reached = np.minimum(passes, chain.setup.turbo.iterations)
    equalized, formats = chain.equalize(readback, is_timed=is_timed), chain.design.fixed
    priors, llr = chain.in_pass(equalized, reached)
    if core == "ldpc":
        words = kernels.adc(llr, 1, formats.channel_llr, symmetric=True)
        inputs = decoder_words(
            hardware.decoder.code, words, equalized.erased, chain.coding.placement
        )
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
