"""The speed of each kernel and of the whole chain on one core, beside peers that are installed."""

import math
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import metadata
from importlib.util import find_spec
from typing import Any, NamedTuple, cast

import numpy as np

from ...fixed import LdpcParameters, kernels, to_float
from ...golden.receivers.loop import EVERY
from ...numerics.errors import InputError, require_range
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..design import Design
from ..runner.counting import tally
from ..stages.fitting import floating, is_studied
from ..stages.kinds.ldpc import LdpcDecoder
from ..stages.signals import Readback
from ..stages.traits import Model
from .calibration import calibration_loop

_LEAST_REPEATS = 3
_SECOND_CHANCES = 2


@dataclass(frozen=True)
class Speed:
    """``model`` is "fixed", "golden", "both" or a peer's name. The rate is in channel bits.

    ``bits_per_loop`` is how many of them take as long as one calibration loop.
    """

    block: str
    model: str
    megabits_per_second: float
    bits_per_loop: float = math.nan


class _Case(NamedTuple):
    block: str
    model: str
    sectors: int
    run: Callable[[], object]


def bench(
    design: Design,
    *,
    snr_db: float | None = None,
    seconds: float = 0.5,
    peers: bool = True,
    progress: Callable[[str], None] = lambda step: None,
    seems_slow: Callable[[Speed], bool] = lambda speed: False,
) -> list[Speed]:
    """Time each block for about ``seconds``, on real sectors, and take the median of the runs.

    A design with other blocks than FIR, trellis detector and LDPC decoder is timed only whole.
    A block that ``seems_slow`` is timed up to twice more, after the others, and its best counts.
    """
    require_range("seconds", seconds, 0, 3600)
    golden = Chain(design, model="golden", snr_db=snr_db)
    cases = [_chain(golden, "golden")]
    try:
        system = Chain(design, snr_db=snr_db)
        system.warm_up()
        blocks = (
            _blocks(system, golden, peers) if is_studied(design) and not floating(design) else ()
        )
        cases = [*blocks, _chain(system, "fixed"), *cases]
    except InputError as error:
        warnings.warn(f"only golden is timed: {error}", stacklevel=2)

    def timed(case: _Case) -> Speed:
        progress(f"Timing {case.block} ({case.model})")
        return _speed(case, case.sectors * golden.channel_bits, seconds)

    speeds = list(map(timed, cases))
    for at in [*range(len(cases))] * _SECOND_CHANCES:
        if seems_slow(speeds[at]):
            speeds[at] = max(speeds[at], timed(cases[at]), key=lambda each: each.bits_per_loop)
    return speeds


def _speed(case: _Case, bits: int, seconds: float) -> Speed:
    """The block and the loop take turns, so that a drifting clock or load meets both alike."""
    case.run()
    calibration_loop()
    rates: list[float] = []
    per_loop: list[float] = []
    deadline = time.perf_counter() + seconds
    while len(rates) < _LEAST_REPEATS or time.perf_counter() < deadline:
        rates.append(bits / _seconds_for(case.run))
        per_loop.append(rates[-1] * _seconds_for(calibration_loop))
    median = statistics.median
    return Speed(case.block, case.model, median(rates) / 1e6, median(per_loop))


def _seconds_for(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def _chain(system: Chain, model: Model) -> _Case:
    sectors = np.arange(system.batch_size)
    return _Case("whole chain", model, len(sectors), lambda: tally(system, system.run(0, sectors)))


def _blocks(system: Chain, golden: Chain, peers: bool) -> Iterator[_Case]:
    design, hardware, count = system.design, system.hardware, system.batch_size

    def case(block: str, model: str, function: Callable[..., object], *inputs: Any) -> _Case:
        return _Case(block, model, count, partial(function, *inputs))

    streams = SectorStreams(0, system.snr_db, range(count))
    bits = system.write(streams).channel
    samples = system.read(bits, streams)
    words, equalizer = hardware.digitize(samples), system.front_end.equalizer
    yield case("data and encoder", "both", system.write, streams)
    yield case("channel and noise", "both", system.read, bits, streams)
    yield case("ADC", "fixed", hardware.digitize, samples)
    if design.equalizer:
        yield case("FIR", "fixed", kernels.fir, hardware.fir, words)
        yield case("FIR", "golden", system.front_end.equalize, samples)
        words, samples = kernels.fir(hardware.fir, words), system.front_end.equalize(samples)
    if design.detector:
        yield case("BCJR", "fixed", kernels.bcjr, hardware.bcjr, words)
        if not hardware.obstacle("sova"):
            yield case("SOVA", "fixed", kernels.sova, hardware.sova, words)
        detect = golden.detector(Readback(samples))
        yield case(design.detector.kind.upper(), "golden", detect, EVERY, None)
        if peers and find_spec("komm"):
            yield _komm_case(len(equalizer.target) - 1, system.channel_bits)
    if design.decoder:
        llr = system.for_decoder(system.run(0, range(count)).received.raw_llr)
        values = to_float(llr, design.fixed.channel_llr)
        full = replace(hardware.decoder, early_stop=False)
        block = f"LDPC, {full.iterations} full iterations"
        section = cast(LdpcDecoder, design.decoder).model_copy(update={"early_stop": False})
        yield case(block, "fixed", kernels.decode_ldpc, full, llr)
        yield case(block, "golden", section.decode(full.code), values)
        if peers and find_spec("ldpc"):
            yield _ldpc_case(block, full)
        stopping = replace(full, early_stop=True)
        yield case("LDPC, early stop", "fixed", kernels.decode_ldpc, stopping, llr)


def _ldpc_case(block: str, parameters: LdpcParameters) -> _Case:
    """Its faster, flooding schedule. A random syndrome keeps it from stopping early."""
    from ldpc import BpDecoder
    from scipy.sparse import csr_matrix

    code = parameters.code
    ones = np.ones(code.edges, np.uint8)
    decoder = BpDecoder(
        csr_matrix((ones, (code.edge_rows, code.edge_columns)), (code.m, code.n)),
        error_rate=0.02,
        max_iter=parameters.iterations,
        bp_method="minimum_sum",
        ms_scaling_factor=parameters.scale / 16,
        input_vector_type="syndrome",
    )
    syndrome = np.random.default_rng(0).integers(0, 2, code.m, np.uint8)
    return _Case(block, f"ldpc {metadata.version('ldpc')}", 1, partial(decoder.decode, syndrome))


def _komm_case(memory: int, bits: int) -> _Case:
    """It has no partial-response trellis, so a convolutional code with as many states stands in."""
    import komm

    code = komm.ConvolutionalCode([[(1 << memory) | 1, (2 << memory) - 1]])
    terminated = komm.TerminatedConvolutionalCode(code, num_blocks=bits, mode="zero-termination")
    llr = np.random.default_rng(0).normal(2, 2, terminated.length)
    decode = komm.BCJRDecoder(terminated).decode
    return _Case("BCJR", f"komm {metadata.version('komm')}", 1, partial(decode, llr))
