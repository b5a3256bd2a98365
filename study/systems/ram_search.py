"""A single uncoded track whose detector has a RAM of the nonlinear distortion."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Never

from numpy.typing import ArrayLike

from ... import fixed
from ...fixed import kernels
from ...fixed.kernels.ram_search import rs_vd as fixed_rs_vd
from ...fixed.ram_search import RamSearchParameters
from ...golden import SovaParameters, equalizers
from ...golden.arrays import Bits, Floats, Integers
from ...golden.detectors import ram_search, viterbi
from ...golden.equalizers.ram import Ram, train_ram
from ...golden.errors import InputError, require_range
from ...golden.tables import MAX_SURVIVOR_DEPTH
from ...numerics.random import SectorStreams
from ..design import Design, TrellisDetector
from ..design.kinds.ram_search import RamDetector
from .hardware import Hardware
from .holding import within_its_words
from .receivers import Receiver, as_llr, in_one_pass
from .system import PLAIN, Model, Outcome, require_model
from .track import TrackSystem
from .training import Training, training_of

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    "channel": (PLAIN,),
    "equalizer": ("fir",),
    "detector": ("rs-vd", "rs2", "nonlinear-ml", "ideal-canceller", "ideal-rs2"),
}

#: The cancellers that are told what was written.
_IDEAL: Mapping[str, Callable[[Ram, Floats, Bits], Floats]] = {
    "ideal-canceller": ram_search.cancel_known,
    "ideal-rs2": ram_search.cancel_by_search,
}


class RamHardware(Hardware):
    """The ADC and the equalizer, and the words of a Viterbi detector for RS-VD to build on."""

    @property
    def bcjr(self) -> Never:
        raise InputError('a RAM-search detector has no core; set detector.kind = "viterbi"')

    sova = bcjr

    @property
    def _detector_section(self) -> TrellisDetector:
        return TrellisDetector.model_validate({"kind": "viterbi"})

    def equalized(self, words: Integers) -> Integers:
        return kernels.fir(self.fir, words) if self.design.equalizer else words

    def in_golden_units(self, words: Integers) -> Floats:
        return words * (self._detector_words["sample"].step / self.sample_gain)

    def rs_vd(self, ram: Ram, decision_depth: int) -> RamSearchParameters:
        formats, words = self.design.fixed, self._detector_words
        scale = words["noise_scale"] * formats.noise_scale.step * self.sample_gain
        distortion = fixed.quantize(ram.distortion * scale, formats.scaled_sample)
        no_llrs: dict[str, Any] = dict.fromkeys(
            ("prior", "llr"), replace(formats.branch_metric, width=2, signed=True)
        )
        return RamSearchParameters(
            **words | no_llrs,
            distortion=tuple(distortion.tolist()),
            ahead=ram.ahead,
            behind=ram.behind,
            decision_depth=decision_depth,
        )


class RamSearchSystem(TrackSystem):
    def __init__(self, design: Design, model: Model, snr_db: float) -> None:
        assert isinstance(design.detector, RamDetector)
        self._section = section = design.detector
        models: tuple[Model, ...] = ("golden", "fixed") if section.kind == "rs-vd" else ("golden",)
        require_model(design, model, *models)
        super().__init__(design, model, snr_db)
        memory = self.front_end.memory
        require_range("detector.decision_depth", section.decision_depth, memory, MAX_SURVIVOR_DEPTH)
        if (section.bits_behind or memory) < memory:
            raise InputError(f"detector.bits_behind must be at least the target's memory, {memory}")

    def train(self, _: Training) -> None:
        """Forget what was learnt from simulated sectors."""
        for learnt in ("ram", "_equalizer"):
            vars(self).pop(learnt, None)

    @cached_property
    def hardware(self) -> RamHardware:
        front_end = self.front_end
        wanted = RamHardware(self.design, None, front_end.channel.peak, front_end.equalizer)
        return within_its_words(wanted, front_end)

    @cached_property
    def ram(self) -> Ram:
        """Learnt behind this model's own equalizer."""
        bits, samples = training_of(self.front_end, self._section.training_sectors)
        if self.model == "golden":
            equalized, target = self._equalized(samples), self._equalizer.target
        else:
            words = self.hardware.equalized(self.hardware.digitize(samples))
            equalized, target = self.hardware.in_golden_units(words), self.hardware.equalizer.target
        section = self._section
        return train_ram(
            bits,
            equalized,
            target,
            ahead=section.bits_ahead,
            behind=section.bits_behind,
            method=section.training,
            step=section.step,
            replays=section.replays,
        )

    @cached_property
    def receiver(self) -> Receiver:
        detect = self._golden_detector() if self.model == "golden" else self._fixed_detector()
        return lambda samples: in_one_pass(as_llr(detect(samples)))

    def run(self, seed: int, sectors: ArrayLike) -> Outcome:
        if self._section.kind not in _IDEAL:
            return super().run(seed, sectors)
        streams = SectorStreams(seed, self.snr_db, sectors)
        written = self.write(streams)
        samples = self._equalized(self.read(written.channel, streams))
        bits = self._viterbi(_IDEAL[self._section.kind](self.ram, samples, written.channel))
        return Outcome(written, in_one_pass(as_llr(bits)))

    def warm_up(self) -> None:
        self.run(0, [0])

    def _golden_detector(self) -> Callable[[Floats], Bits]:
        kind, depth = self._section.kind, self._section.decision_depth
        if kind in _IDEAL:
            raise InputError(
                f"{kind} is told the written bits, so it can only be simulated; set "
                'detector.kind = "rs-vd"'
            )
        if kind == "rs2":
            cancel = partial(ram_search.cancel_by_search, self.ram)
            return lambda samples: self._viterbi(cancel(self._equalized(samples)))
        detect = ram_search.rs_vd if kind == "rs-vd" else ram_search.nonlinear_viterbi
        return lambda samples: detect(self.ram, self._equalized(samples), decision_depth=depth)

    def _fixed_detector(self) -> Callable[[Floats], Bits]:
        hardware = self.hardware
        words = hardware.rs_vd(self.ram, self._section.decision_depth)
        return lambda samples: fixed_rs_vd(words, hardware.equalized(hardware.digitize(samples)))

    @cached_property
    def _equalizer(self) -> equalizers.Equalizer:
        return self.front_end.equalizer()

    def _equalized(self, samples: Floats) -> Floats:
        return equalizers.fir(self._equalizer.taps, samples)

    def _viterbi(self, samples: Floats) -> Bits:
        depth, target = self._section.decision_depth, self.ram.target
        return viterbi(
            SovaParameters(target=target, noise_variance=1, decision_depth=depth), samples
        )


build = RamSearchSystem
