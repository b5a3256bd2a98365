"""A detector and a decoder that exchange the probabilities of symbols. Golden only."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...golden import equalizers
from ...golden.arrays import Floats, Received
from ...golden.codes.non_binary import NonBinaryCode
from ...golden.decoders.fft_bp import FftBpParameters
from ...golden.detectors.subblocks import Subblocks, subblock_probabilities
from ...golden.detectors.symbol_bcjr import symbol_bcjr
from ...golden.equalizers import Equalizer
from ...golden.errors import InputError
from ...golden.parameters import DetectorParameters
from ...golden.symbols import turbo
from ...golden.symbols.windows import SINGLE, Window
from ...golden.trellises.precoder import NO_PRECODER
from ..design import Design
from ..design.kinds.non_binary import NonBinary
from ..design.kinds.pages import PageChannelSection
from ..design.kinds.symbol_receivers import ImprovedBpDecoder, SymbolDecoder, SymbolDetector
from ..design.receiver import TurboSection
from . import page
from .hardware import Hardware
from .receivers import Receiver, golden_detector
from .system import PLAIN, Model, System, part_of_a_group, require_model
from .track import TrackSystem

ON_A_TRACK: Mapping[str, tuple[str, ...]] = {
    "channel": (PLAIN,),
    "channel.precoder": (),
    "defects": ("media",),
    "equalizer": ("fir",),
    "detector": ("symbol-bcjr", "obbd", "bcjr", "sova"),
    "code": (PLAIN, *NonBinary.kinds()),
    "decoder": ("fft-bp", "improved-bp"),
}
ACCEPTS = {
    name: tuple(dict.fromkeys(kinds + page.ACCEPTS.get(name, ())))
    for name, kinds in ON_A_TRACK.items()
}

_GOLDEN_ONLY = "FFT-BP and improved BP have only a golden model, so no fixed point or RTL"
#: 128 MB of the largest table of probabilities.
_PROBABILITIES_IN_A_BATCH = 1 << 24


def decoder_of(design: Design) -> FftBpParameters:
    section = design.decoder
    if not design.code:
        raise InputError('a detector of symbols needs a [code]; without one, take kind = "bcjr"')
    if not isinstance(section, SymbolDecoder):
        raise InputError('symbols need decoder.kind = "fft-bp" or "improved-bp"')
    window = SINGLE
    if isinstance(section, ImprovedBpDecoder):
        window = Window(section.before, section.window - 1 - section.before)
    _require_fitting_detector(design, window)
    if isinstance(design.code, NonBinary):
        code = design.code.symbol_code()
    else:
        code = NonBinaryCode.binary(design.code.build())
    keys = section.model_dump(exclude={"kind", "window", "before"})
    return FftBpParameters(code=code, window=window, **keys)


def symbol_detector(
    design: Design, equalizer: Equalizer, bits: int, window: Window = SINGLE
) -> turbo.SymbolDetector:
    """The design's detector, for equalized samples and symbols of so many bits."""
    section = design.detector
    if not isinstance(section, SymbolDetector):
        return turbo.from_bit_detector(golden_detector(design, equalizer), bits)
    parameters = DetectorParameters(
        target=tuple(equalizer.target * section.target_gain),
        noise_variance=equalizer.mse,
        precoder=design.channel.precoder_polynomial,
    )

    def general(samples: Floats, priors: Floats | None) -> Subblocks:
        return Subblocks(symbol_bcjr(parameters, samples, priors, symbol_bits=bits), None)

    simplified = partial(subblock_probabilities, parameters, symbol_bits=bits, window=window)
    detect: turbo.SymbolDetector = general if section.form == "general" else simplified
    return turbo.with_bit_priors(detect, bits) if section.kind == "obbd" and bits > 1 else detect


def _turbo_loop(
    design: Design,
    detect: turbo.SymbolDetector,
    decoder: FftBpParameters,
    samples: ArrayLike,
    flags: NDArray[np.bool_] | None,
) -> Received:
    loop = design.turbo or TurboSection.model_validate({})
    settings: dict[str, Any] = {"passes": loop.iterations, "feedback_scale": loop.feedback_scale}
    return turbo.turbo_equalize_symbols(detect, decoder, samples, erased=flags, **settings)


class SymbolSystem(TrackSystem):
    """Writing and reading are those of the code's binary image."""

    def __init__(self, design: Design, model: Model, snr_db: float) -> None:
        require_model(design, model, "golden")
        _require_kinds(design, ON_A_TRACK)
        self.decoder = decoder_of(design)
        super().__init__(design, model, snr_db)
        code, window = self.decoder.code, self.decoder.window
        # One binary image can belong to codes over different fields.
        self.digest += f"/{code.field.size}"
        fitting = _PROBABILITIES_IN_A_BATCH // (code.graph.n * window.patterns(code.field.size))
        self.batch_size = part_of_a_group(max(fitting, 4))

    @cached_property
    def hardware(self) -> Hardware:
        raise InputError(_GOLDEN_ONLY)

    @cached_property
    def receiver(self) -> Receiver:
        design, decoder, equalizer = self.design, self.decoder, self.front_end.equalizer()
        detect = symbol_detector(design, equalizer, decoder.code.field.bits, decoder.window)

        def receive(samples: Floats, flags: NDArray[np.bool_] | None = None) -> Received:
            equalized = equalizers.fir(equalizer.taps, samples) if design.equalizer else samples
            return _turbo_loop(design, detect, decoder, equalized, flags)

        return receive


class SymbolPageSystem(page.PageSystem):
    """A symbol's bits lie along a track. The detectors work on bits, between two converters."""

    def __init__(self, design: Design, model: Model, snr_db: float) -> None:
        require_model(design, model, "golden")
        _require_kinds(design, page.ACCEPTS)
        self.decoder = decoder_of(design)
        super().__init__(design, model, snr_db)
        self.digest += f"/{self.decoder.code.field.size}"

    @cached_property
    def hardware(self) -> Hardware:
        raise InputError(_GOLDEN_ONLY)

    def receive(self, samples: Floats, flags: NDArray[np.bool_] | None = None) -> Received:
        equalized, flags = self.prepare(samples, flags)
        bits, pages = self.decoder.code.field.bits, np.arange(len(equalized))
        detect = turbo.from_bit_detector(partial(self._detect, equalized, flags), bits)
        return _turbo_loop(self.design, detect, self.decoder, pages, flags)


def _require_fitting_detector(design: Design, window: Window) -> None:
    form = design.detector.form if isinstance(design.detector, SymbolDetector) else None
    if window.length > 1 and form != "simplified":
        raise InputError(
            "improved BP needs a single track with memory, and the windows of detector.kind = "
            '"obbd" or "symbol-bcjr" in its simplified form'
        )
    if form == "simplified" and design.channel.precoder_polynomial != NO_PRECODER:
        raise InputError('channel.precoder needs detector.form = "general", and so plain FFT-BP')


def _require_kinds(design: Design, accepted: Mapping[str, tuple[str, ...]]) -> None:
    """``ACCEPTS`` lets through the kinds of both a track and a page."""
    for name in ("defects", "equalizer", "detector"):
        if (section := getattr(design, name)) and section.kind not in accepted[name]:
            raise InputError(
                f'{name}.kind = "{section.kind}" does not go with symbols on channel.kind = '
                f'"{design.channel.kind}"; take one of {", ".join(accepted[name])}'
            )


def build(design: Design, model: Model, snr_db: float) -> System:
    on_a_page = isinstance(design.channel, PageChannelSection)
    return (SymbolPageSystem if on_a_page else SymbolSystem)(design, model, snr_db)
