"""Your own channel, front end, detector, decoder or check rule, in plain NumPy; or your own board.

Derive from one of these classes, name it with ``kind: Literal["..."]``, and decorate it with
``register``. Every other annotated attribute is a key of its section in the design file.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from inspect import get_annotations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from pydantic import Field

from ..golden import channels, equalizers
from ..golden.channels.measured import measured_channel
from ..golden.codes import ParityCheck
from ..golden.decoders import ldpc as plain
from ..golden.equalizers import Equalizer
from ..golden.parameters import MAX_TAPS, LdpcParameters
from ..golden.receivers.loop import Answer, Rows, Soft, Turns, erasing
from ..golden.receivers.turbo import with_feedback
from ..golden.results import Decoded
from ..golden.tables import LLR_LIMIT
from ..numerics.arrays import Floats
from ..numerics.errors import InputError
from .stages import signals
from .stages.kinds import check_rules
from .stages.kinds.boards import Board
from .stages.kinds.tracks import PrecodableChannel
from .stages.roles import DecoderSection, DetectorSection, EqualizerSection, Setup
from .stages.section import Section, register
from .stages.signals import on_samples
from .stages.sources import load_file
from .stages.track import Track, TrackFrontEnd
from .stages.traits import Trait
from .stages.values import MAX_TARGET_LENGTH

__all__ = ["Board", "Channel", "CheckRule", "Decoder", "Detector", "FrontEnd", "load", "register"]

_TRAINING_SECTORS = 50


def load(path: str | Path) -> None:
    """Run a Python file for the kinds that it registers, as ``--plugin`` does."""
    module = load_file(path)
    classes = [v for v in vars(module).values() if isinstance(v, type) and issubclass(v, Section)]
    own = [each for each in classes if vars(each).get("plugin")]
    for each in classes:
        if (
            each.__module__ == module.__name__
            and "kind" in get_annotations(each)
            and each not in own
        ):
            raise InputError(f"{path}: {each.__name__} is not registered; put @register above it")
    if not own:
        raise InputError(f"{path} registers no kind; decorate its class with @register")
    for section in own:
        register(section)  # It may have been run before, and been replaced since.


class Channel(PrecodableChannel):
    """A single track. Its linear response and its noise are measured, to design receivers for."""

    snr_definition: str = Field("SNR", description="What the SNR means, as a label.")

    @abstractmethod
    def read(self, levels: Floats, rng: np.random.Generator, snr_db: float, rate: float) -> Floats:
        """A sample for each of one sector's levels, which are +1 for bit 0 and −1 for bit 1.

        Sample k is that of level k, give or take 4. All noise must come from ``rng``. ``rate`` is
        that of all codes together.
        """

    @property
    def snr_label(self) -> str:
        return self.snr_definition

    def build(self, rate: float, snr_db: float) -> channels.Channel:
        return _measured(self, rate, snr_db)


@lru_cache(maxsize=16)
def _measured(section: Channel, rate: float, snr_db: float) -> channels.Channel:
    def read(levels: Floats, rng: np.random.Generator) -> Floats:
        return _checked(section, "read", section.read(levels, rng, snr_db, rate), levels.shape)

    return measured_channel(read)


class FrontEnd(EqualizerSection):
    """An equalizer of a single track, linear or not, that is trained on known sectors."""

    takes = (Trait.TRACK,)

    taps: int = Field(21, ge=1, le=MAX_TAPS, description="The samples that one output may use.")
    target_length: int = Field(4, ge=2, le=MAX_TARGET_LENGTH, description="The target's length.")
    design_snr_db: float = Field(8.3, ge=-100, le=100, description="The SNR of the hardware.")
    retrain: bool = Field(True, description="Train at each SNR of a sweep.")

    @abstractmethod
    def fit(self, windows: Floats, levels: Floats) -> tuple[Callable[[Floats], Floats], Floats]:
        """A function from windows to equalized samples, and the target that it aims at.

        A row of ``windows`` has the ``taps`` samples around a bit, and that of ``levels`` the
        ``target_length`` levels up to it. Both have the newest first.
        """

    def stage(self, setup: Setup, medium: Track) -> TrackFrontEnd:
        return _FittedFrontEnd(
            medium=medium,
            least_memory=setup.least_memory,
            design_snr_db=self.held_snr_db,
            section=self,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class _FittedFrontEnd(TrackFrontEnd):
    section: FrontEnd

    @property
    def lengths(self) -> tuple[int, int]:
        return self.section.taps, self.section.target_length

    @cached_property
    def _fitted(self) -> tuple[Callable[[Floats], Floats], Equalizer]:
        """With the nearest linear equalizer, which timing recovery decides behind."""
        (bits, samples), length = (training := self.training(_TRAINING_SECTORS)), self.lengths[1]
        windows = _windows(samples[:, : bits.shape[1] + sum(self.lengths) - 2], self.span.taps)
        levels = _windows(1.0 - 2.0 * np.pad(bits, ((0, 0), (length - 1,) * 2)), length)
        function, target = self.section.fit(windows, levels)
        target = _checked(self.section, "fit's target", target, (length,))

        def equalize(rows: Floats) -> Floats:
            return _checked(self.section, "equalizer", function(rows), rows.shape[:1])

        taps, _, _ = equalizers.mmse(self.measured(training, length), target)
        mse = np.mean((equalize(windows) - levels @ target) ** 2)
        return equalize, Equalizer(taps, target, max(float(mse), 1e-10 * float(target @ target)))

    def designed(self, added_variance: float) -> Equalizer:
        taps, target, mse = self._fitted[1]
        return Equalizer(taps, target, mse + added_variance * float(taps @ taps))

    def equalize(self, samples: Floats) -> Floats:
        return self._fitted[0](_windows(samples, self.span.taps)).reshape(len(samples), -1)


def _windows(rows: Floats, length: int) -> Floats:
    return sliding_window_view(rows, length, axis=1)[:, :, ::-1].reshape(-1, length).astype(float)


class Detector(DetectorSection):
    """A detector of a single track's bits."""

    @abstractmethod
    def detect(
        self, samples: Floats, priors: Floats, target: Floats, noise_variance: float
    ) -> Floats:
        """Extrinsic LLRs ln P(0)/P(1), shaped (sectors, bits) as the priors are.

        Sample k is near Σ target[i]·level[k − i]. Levels of +1 surround a sector, whose samples go
        on for len(target) − 1 past its bits.
        """

    def golden(self, setup: Setup, front_end: TrackFrontEnd) -> signals.Detector:
        _, target, mse = front_end.equalizer

        def detect(samples: Floats, priors: Floats | None) -> Floats:
            shape = len(samples), setup.bits
            known = np.zeros(shape) if priors is None else priors
            llr = self.detect(samples.astype(np.float64), known, target.copy(), mse)
            return _checked(self, "detect", llr, shape)

        return on_samples(detect)


class Decoder(DecoderSection):
    """A decoder of any ``[code]`` that has a binary matrix."""

    is_plain = True

    @abstractmethod
    def run(self, code: ParityCheck, llr: Floats) -> tuple[Floats, ArrayLike]:
        """From LLRs shaped (sectors, n) to posteriors of that shape, and the iterations taken.

        Punctured bits have the LLR 0, and shortened ones 1e6.
        """

    def decode(self, code: ParityCheck) -> Callable[[Floats], Decoded]:
        def decoded(llr: Floats) -> Decoded:
            whole = code.spread(llr, LLR_LIMIT).astype(np.float64)
            posterior, iterations = self.run(code, whole)
            posterior = _checked(self, "run", posterior, whole.shape)
            valid = np.asarray(~code.syndrome(posterior < 0).any(axis=1))
            return Decoded(posterior, np.broadcast_to(iterations, len(llr)).astype(np.int32), valid)

        return decoded

    def golden(self, setup: Setup) -> signals.Decoder:
        assert setup.code
        decode, written = self.decode(setup.code), setup.code.written

        def answer(_: Rows, soft: Soft) -> Answer:
            return with_feedback(decode(soft.llr), soft.llr, written, setup.turbo.feedback_scale)

        return lambda detect, seen: Turns(erasing(detect, seen.erased), answer)


class CheckRule(check_rules.CheckRule):
    """A value of ``decoder.rule``, for either schedule. Its keys stand in ``[decoder]``."""

    @abstractmethod
    def update(self, messages: Floats) -> Floats:
        """From the LLRs that checks hear to those that they tell, each along the last axis."""

    def decoder(self, parameters: LdpcParameters) -> Callable[[Floats], Decoded]:
        return partial(plain.decode_ldpc, parameters, rule=self._rule)

    def resumable(self, parameters: LdpcParameters, count: int) -> Callable[[Floats], Decoded]:
        kept = np.zeros((count, parameters.code.edges))
        whole = replace(parameters, early_stop=False)
        return partial(plain.decode_ldpc, whole, rule=self._rule, messages=kept)

    def _rule(self, messages: Floats) -> Floats:
        told = _checked(self, "update", self.update(messages), messages.shape)
        return np.clip(told, -LLR_LIMIT, LLR_LIMIT)


def _checked(section: Any, what: str, result: Any, shape: tuple[int, ...]) -> Floats:
    values = np.asarray(result)
    fault = None
    if values.shape != shape or values.dtype.kind not in "iuf":
        fault = f"{values.dtype} shaped {values.shape}, and must be real numbers shaped {shape}"
    elif not np.isfinite(values).all():
        fault = "not finite everywhere"
    if fault:
        raise InputError(
            f'{section.plugin.origin}: the result of "{section.kind}"\'s {what} is {fault}'
        )
    return values.astype(np.float64)
