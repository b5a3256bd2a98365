"""A single track whose detector predicts the noise for each pattern of bits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import NoReturn

from ... import fixed
from ...fixed import kernels
from ...fixed.kernels.pdnp import pdnp as pdnp_kernel
from ...fixed.kernels.turbo import feedback
from ...fixed.parameters import MAX_DETECTOR_MEMORY
from ...fixed.pdnp import PdnpParameters, pdnp_parameters
from ...fixed.turbo import Blocks, run_loop
from ...golden import equalizers
from ...golden.arrays import Floats, Integers
from ...golden.detectors.pdnp import pdnp
from ...golden.equalizers import Equalizer
from ...golden.equalizers.prediction import NoisePredictor, train_predictor
from ...golden.errors import InputError
from ..design import Design, TrellisDetector
from ..design.kinds.pdnp import PdnpDetector
from . import track
from .front_end import FrontEnd
from .hardware import Hardware
from .holding import within_its_words
from .receivers import Detect, Receiver, fixed_receiver, golden_receiver
from .training import Training, training_of

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    **track.ACCEPTS,
    "defects": ("media",),
    "detector": ("pdnp",),
}

_SHARED_KEYS = {"max_star", "window", "warm_up"}


@dataclass(frozen=True)
class _HardwareWithoutDetector(Hardware):
    """For the cores, of which none may pass a plain BCJR off as this design's detector."""

    @property
    def _detector_section(self) -> NoReturn:
        raise InputError(
            'no core predicts noise, so detector.kind = "pdnp" has only the fir, ldpc and encoder '
            'cores; the nearest in RTL is "bcjr"'
        )


class PdnpSystem(track.TrackSystem):
    models = ("golden", "fixed")

    @cached_property
    def hardware(self) -> Hardware:
        peak, equalize = self.front_end.channel.peak, self.front_end.equalizer
        wanted = _HardwareWithoutDetector(self.design, self.coding.code, peak, equalize)
        return within_its_words(wanted, self.front_end)

    @cached_property
    def receiver(self) -> Receiver:
        if self.model == "golden":
            equalizer = self.front_end.equalizer()
            detect = golden_pdnp(self.front_end, equalizer)
            return golden_receiver(self.design, self.coding.code, equalizer, detect=detect)

        def predicting(_: object, samples: Integers, priors: Integers | None) -> Integers:
            return pdnp_kernel(self.detector_words, samples, priors)

        blocks = Blocks(kernels.fir, predicting, kernels.sova, kernels.decode_ldpc, feedback)
        functions = SimpleNamespace(**blocks._asdict(), receive=partial(run_loop, blocks))
        receive = fixed_receiver(self._plain_hardware, functions)
        return lambda samples, *flags: receive(self.hardware.digitize(samples), *flags)

    @cached_property
    def detector_words(self) -> PdnpParameters:
        """Trained behind the ADC and the fixed-point equalizer, so that their noise counts."""
        hardware, section = self._plain_hardware, _section(self.design)
        if (memory := _memory(self.front_end)) > MAX_DETECTOR_MEMORY:
            raise InputError(
                f"detector.memory is {memory}, which works only in the golden model; fixed point "
                f"takes up to {MAX_DETECTOR_MEMORY}, with the target's and look_ahead in it"
            )
        bits, samples = training_of(self.front_end, section.training_sectors)
        words, plain = hardware.digitize(samples), hardware.bcjr
        words = kernels.fir(hardware.fir, words) if self.design.equalizer else words
        gain, (taps, target, mse) = hardware.sample_gain, hardware.equalizer
        equalized = Training(bits, fixed.to_float(words, plain.sample))
        scaled = Equalizer(taps, target * gain, mse * gain * gain)
        return pdnp_parameters(plain, _predictor(self.front_end, scaled, equalized))

    @cached_property
    def _plain_hardware(self) -> Hardware:
        """With a BCJR of the same windows, whose formats and turbo loop the predictor takes."""
        keys = _section(self.design).model_dump(include=_SHARED_KEYS)
        design = replace(self.design, detector=TrellisDetector(kind="bcjr", **keys))
        own = self.hardware
        return Hardware(design, own.code, own.peak, own.equalize)


def golden_pdnp(front_end: FrontEnd, equalizer: Equalizer) -> Detect:
    design, section = front_end.design, _section(front_end.design)
    bits, samples = training_of(front_end, section.training_sectors)
    equalized: Floats = equalizers.fir(equalizer.taps, samples)
    return partial(
        pdnp,
        _predictor(front_end, equalizer, Training(bits, equalized)),
        precoder=design.channel.precoder_polynomial,
        **section.model_dump(include=_SHARED_KEYS),
    )


def _section(design: Design) -> PdnpDetector:
    assert isinstance(design.detector, PdnpDetector)
    return design.detector


def _memory(front_end: FrontEnd) -> int:
    section = _section(front_end.design)
    least = front_end.memory + section.look_ahead
    if section.memory is not None and section.memory < least:
        raise InputError(
            f"detector.memory is {section.memory}; it must be at least {least}, the target's "
            "memory plus detector.look_ahead"
        )
    return section.memory or max(least, (section.pattern_bits or 0) - 1)


def _predictor(front_end: FrontEnd, equalizer: Equalizer, equalized: Training) -> NoisePredictor:
    section = _section(front_end.design)
    return train_predictor(
        *equalized,
        equalizer,
        memory=_memory(front_end),
        taps=section.predictor_taps,
        look_ahead=section.look_ahead,
        pattern_bits=section.pattern_bits,
    )


build = PdnpSystem
