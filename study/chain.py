"""A design's stages, joined.

write:  user bits → sector → outer code → modulation → code → precoder → medium
read:   samples → timing → ADC → defect finder → equalizer → detector ⇄ decoder → those undone
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..fixed import Format, kernels, to_float
from ..golden.kernels.lanes import LANES
from ..golden.kernels.symbols import bit_llrs
from ..golden.receivers.loop import (
    Answer,
    Detect,
    Observer,
    Pass,
    Rows,
    Soft,
    Turns,
    erasing,
    placed,
    run_passes,
)
from ..golden.results import Decoded, Received
from ..numerics.arrays import Bits, Flags, Floats
from ..numerics.errors import require_choice, require_range
from ..numerics.random import SectorStreams
from .design import Design
from .stages.coding import Hints
from .stages.digitizer import AdcWords, Digitizer
from .stages.fitting import floating, in_words_of, require_fit, require_model
from .stages.hardware import Hardware
from .stages.roles import Setup, coding_of, sections_of
from .stages.signals import Decoder, Detector, Readback, Training, on_samples
from .stages.traits import MODELS, Model, Trait

MAX_SNR_DB = 100


class Written(NamedTuple):
    """What went onto the medium: user bits, their codewords, and those bits that are written."""

    user: Bits
    codeword: Bits
    channel: Bits


class Outcome(NamedTuple):
    """Sectors as they were written and as they were received."""

    written: Written
    received: Received


class System(Protocol):
    """What users may rely on of a ``Chain``."""

    snr_db: float
    #: What ``snr_db`` means, as a label for tables and plots.
    snr_definition: str
    user_bits: int
    channel_bits: int
    samples_per_sector: int
    #: How many sectors ``run`` likes best. Any number gives the same result for each sector.
    batch_size: int

    @property
    def hardware(self) -> Hardware: ...
    def write(self, streams: SectorStreams) -> Written: ...
    def read(self, channel_bits: Bits, streams: SectorStreams) -> Floats: ...
    def receive(self, samples: Floats) -> Received: ...
    def extract(self, codeword: Bits) -> Bits: ...
    def crc_passed(self, codeword: Bits) -> Flags | None: ...
    def run(self, seed: int, sectors: ArrayLike) -> Outcome: ...


def build_system(design: Design, *, model: Model = "fixed", snr_db: float | None = None) -> System:
    """The design in one model at one SNR; by default the SNR that its hardware is designed for."""
    return Chain(design, model=model, snr_db=snr_db)


class Chain:
    """A design in one model at one SNR: it writes, reads back and receives batches of sectors.

    A sector's data and noise depend only on the seed, the SNR and its number. So every model
    writes and reads the same, and only the receiver differs.
    """

    def __init__(
        self,
        design: Design,
        *,
        model: Model = "fixed",
        snr_db: float | None = None,
        training: Training | None = None,
    ) -> None:
        require_choice("the model", model, MODELS)
        self.design, self.model = design, model
        self.snr_db = design.design_snr_db if snr_db is None else float(snr_db)
        require_range("the SNR in dB", self.snr_db, -MAX_SNR_DB, MAX_SNR_DB)
        require_fit(design)
        require_model(design, design.name, model)

        self.coding = coding = coding_of(design)
        self.user_bits, self.channel_bits = coding.user_bits, coding.channel_bits
        self.setup = setup = Setup(
            design=design,
            snr_db=self.snr_db,
            rate=coding.user_bits / coding.channel_bits,
            bits=coding.channel_bits,
            code=coding.code and design.channel.placed(coding.code),
            constraint=coding.constraint,
            placement=coding.placement,
            payload=coding.payload,
            blocks=self._cores(coding.digest) if model == "rtl" else kernels,
        )
        self.front_end = setup.front_end().fit(training) if training else setup.front_end()
        self.medium = medium = self.front_end.medium
        self.span = self.front_end.span
        if design.detector:
            self.span = design.detector.span(setup, self.front_end)
        self.samples_per_sector: int = medium.samples_for(self.span)
        self.snr_definition = design.channel.snr_label
        if design.defects:
            design.defects.require_room(medium)
            self.snr_definition += design.defects.caveat

        self.batch_size: int = medium.batch_size(model)
        #: Stands for whatever affects the counts but is not in the design's text: the matrix, and
        #: the source of plug-ins. It is the same at every SNR and on every machine.
        self.digest: str = medium.digest(coding.digest)
        if design.decoder:
            self.batch_size = design.decoder.batch_size(setup, self.batch_size)
            self.digest += design.decoder.digest(setup)
        self.digest += "".join(f"+{source.digest}" for source in design._plugins)

    @property
    def is_track(self) -> bool:
        return Trait.TRACK in self.design.channel.gives

    @property
    def has_one_reader(self) -> bool:
        """Whether a sector is one track, with a sample for each bit."""
        return Trait.ONE_READER in self.design.channel.offers()

    def fit(self, training: Training) -> "Chain":
        """With a receiver that is set from known sectors, in place of the channel's model."""
        return Chain(self.design, model=self.model, snr_db=self.snr_db, training=training)

    def run(self, seed: int, sectors: ArrayLike) -> Outcome:
        """Write, read and receive the sectors with these numbers."""
        streams = SectorStreams(seed, self.snr_db, sectors)
        written = self.write(streams)
        return Outcome(written, self.recover(self._sensed(written.channel, streams)))

    def warm_up(self) -> None:
        """Compile or load every kernel, those of a failing sector too, so that none is timed."""
        streams = SectorStreams(0, self.snr_db, [0])
        readback = self.read_back(self.write(streams).channel, streams)
        self.recover(readback._replace(samples=readback.samples[:, ::-1].copy()))

    def write(self, streams: SectorStreams) -> Written:
        """Draw each sector's user data and encode it."""
        drawn = self.medium.data(streams, self.coding.drawn_bits)
        return Written(np.ascontiguousarray(drawn[:, : self.user_bits]), *self.coding.encode(drawn))

    def extract(self, codeword: Bits) -> Bits:
        """The user bits that codewords carry."""
        return self.coding.extract(codeword)

    def crc_passed(self, codeword: Bits) -> Flags | None:
        """For each codeword, whether its user bits have the right CRC; or None without one."""
        return self.coding.crc_passed(codeword)

    def read(self, channel_bits: Bits, streams: SectorStreams) -> Floats:
        """The noisy analog samples. ``channel_bits`` are the precoder's input, if there is one."""
        return self.medium.as_array(self.read_back(channel_bits, streams), self.span)

    def receive(self, samples: Floats, flags: Flags | None = None) -> Received:
        """Recover the codewords. ``flags`` marks the bits of a defect that it is told of."""
        return self.recover(self.flagged(self.medium.from_array(samples, self.span), flags))

    def flagged(self, readback: Readback, flags: Flags | None) -> Readback:
        if flags is None:
            return readback
        defects = self.design.defects
        return defects.told(readback, flags) if defects else readback._replace(erased=flags)

    def read_back(self, channel_bits: Bits, streams: SectorStreams) -> Readback:
        readback = self._sensed(channel_bits, streams)
        return readback._replace(samples=self._analog(readback.samples))

    def _analog(self, samples: NDArray[Any]) -> Floats:
        is_words = isinstance(samples, AdcWords)
        return self.hardware.front.analog(samples, np.float32) if is_words else samples

    def _sensed(self, channel_bits: Bits, streams: SectorStreams) -> Readback:
        """The integer channel's words stay words, which spares the way to samples and back."""
        damage, defects = None, self.design.defects
        if defects:
            flags = defects.place(streams, self.medium)
            damage = defects.damage(flags)
        if self.model != "golden" and self.medium.has_words(streams):
            readback = Readback(self.hardware.front.read(channel_bits, streams))
        else:
            readback = self.medium.read(channel_bits, streams, self.span, damage)
        readback = readback._replace(written=channel_bits)
        return defects.told(readback, flags) if defects and defects.located else readback

    def recover(self, readback: Readback) -> Received:
        return self.coding.finish(*self.recover_inner(readback))

    def recover_inner(self, readback: Readback) -> tuple[Received, Hints]:
        """What the outer decoders are given."""
        step = self.posterior_word.step
        # Only a core with a finder can be told of defects.
        if self._is_one_core and (readback.erased is None or self.design.defect_finder):
            samples, receiver = self.at_bit_rate(readback.samples), self.hardware.receiver
            words = self.hardware.digitize(samples)
            received = self.setup.blocks.receive(receiver, words, readback.erased)
            return received, Hints(self._erased(samples, readback.erased), None, step)
        equalized, first = self.equalize(readback), dict[int, Any]()
        received = self.take_turns(equalized, lambda seen: first.setdefault(0, seen.soft.detail))
        return received, Hints(equalized.located, first[0], step)

    def at_bit_rate(self, samples: Floats) -> Floats:
        return self.timing.recover(samples).samples if self.timing else samples

    def equalize(self, readback: Readback, *, is_timed: bool = False) -> Readback:
        """What the detector takes, with the defects that the receiver has found for itself.

        ``is_timed`` says that the samples are at the bit rate already.
        """
        if self.timing and self.timing.equalizes and not is_timed:
            recovered = self.timing.recover(readback.samples)
            timed, samples = recovered.samples, recovered.equalized
        else:
            timed = readback.samples if is_timed else self.at_bit_rate(readback.samples)
            samples = self._input.equalize(timed)
        if self.design.defects and readback.located is None:
            readback = readback._replace(erased=self.design.defects.found(samples, self.front_end))
        return readback._replace(samples=samples, erased=self._erased(timed, readback.erased))

    def _erased(self, samples: Floats, told: Flags | None) -> Flags | None:
        if not (finder := self.design.defect_finder):
            return told
        own = samples[:, self.span.lead :][:, : self.channel_bits]
        if self.model == "golden" or "defect_finder" in floating(self.design):
            found = finder.golden(self._analog(own), self.medium.channel.peak)
        else:
            found = kernels.find_defects(self.hardware.finder, self.hardware.digitize(own))
        return found if told is None else found | told

    def for_decoder(self, llr: NDArray[Any]) -> NDArray[Any]:
        """The detector's LLRs, descrambled and in the order of the codeword."""
        return self.coding.placement.llrs_to_code(llr) if self.coding.placement else llr

    def turns(self, detect: Detect, seen: Readback) -> Turns:
        return placed(self.decoder(detect, seen), self.coding.placement)

    def take_turns(
        self, equalized: Readback, observe: Observer = None, *, forced: int | None = None
    ) -> Received:
        """The turbo loop; or so many ``forced`` passes of it, also on sectors that converge."""

        def on(first: int, stop: int) -> Received:
            part = equalized.part(slice(first, stop))
            turns = self.turns(self.detector(part), part)
            return run_passes(
                turns._replace(early_stop=False) if forced else turns,
                forced or self.setup.turbo.iterations,
                observe and (lambda seen: observe(seen._replace(sectors=seen.sectors + first))),
            )

        count = len(equalized.samples)
        if count <= LANES or not self._is_in_lanes:
            return on(0, count)
        groups = [on(first, first + LANES) for first in range(0, count, LANES)]
        return type(groups[0])(*map(np.concatenate, zip(*groups, strict=True)))

    def in_pass(self, equalized: Readback, numbers: ArrayLike) -> tuple[Floats, Floats]:
        """The detector's priors and LLRs in each sector's given pass, before any are erased.

        They are in LLR units in every model.
        """
        wanted = np.broadcast_to(numbers, len(equalized.samples))
        priors, llr = np.zeros((2, len(wanted), self.channel_bits))
        formats = self.design.fixed

        def keep(seen: Pass) -> None:
            now = wanted[seen.sectors] == seen.number
            llr[seen.sectors[now]] = in_llr_units(seen.soft.whole[now], formats.channel_llr)
            if seen.priors is not None:
                priors[seen.sectors[now]] = in_llr_units(seen.priors[now], formats.prior)

        self.take_turns(equalized, keep, forced=int(wanted.max()))
        return priors, llr

    @cached_property
    def timing(self) -> Any:
        section = self.design.timing
        return section and section.recovery(self.front_end, in_golden=self.model == "golden")

    @cached_property
    def detector(self) -> Detector:
        section, formats = self.design.detector, self.design.fixed
        if section and not self._is_fixed("detector"):
            return section.golden(self.setup, self._input)
        if self.model == "golden":
            gain = 2 / self.front_end.equalizer.mse
            return on_samples(lambda z, _: np.ma.filled(np.multiply(z, gain, dtype=float), 0))
        detector = on_samples(lambda words, _: np.ma.filled(words, 0))
        if section:
            detector = section.fixed(self.setup, self.hardware.detector)
        if not self.design.decoder or self._is_fixed("decoder"):
            return detector
        return lambda readback: _in_floats(detector(readback), formats.prior, formats.channel_llr)

    @cached_property
    def decoder(self) -> Decoder:
        section, detector = self.design.decoder, self.design.detector
        if not section:
            return (detector and detector.own_decoder(self.setup)) or _no_decoder
        if not self._is_fixed("decoder"):
            return section.golden(self.setup)
        return section.fixed(self.setup, self._is_fixed("detector") and self.hardware.detector)

    @cached_property
    def hardware(self) -> Hardware:
        """The parameters of the bit-true blocks, and the ADC that feeds them."""
        if not self.is_track:
            return Hardware(self.setup, None)
        design = self.design
        digitizer = Digitizer(
            front_end=self.front_end,
            formats=design.fixed,
            present=frozenset(sections_of(design)),
            in_words=in_words_of(design),
            target_gain=design.detector.level_gain if design.detector else 1.0,
        )
        return Hardware(self.setup, digitizer.within_its_words(design.design_snr_db))

    @cached_property
    def posterior_word(self) -> Format:
        """Of the posteriors, where they are words."""
        design = self.design
        if design.detector and not design.detector.offers() & (Trait.LLRS | Trait.SYMBOLS):
            return Format(2, 0)
        return design.fixed.posterior if design.code else design.fixed.channel_llr

    @cached_property
    def _input(self) -> Any:
        """The front end as this model's detector sees it."""
        if self.model == "golden" or not self.is_track:
            return self.front_end
        if self.model == "fixed":
            return self.hardware.front
        return replace(self.hardware.front, blocks=self.setup.blocks)

    def _is_fixed(self, section: str) -> bool:
        return self.model != "golden" and section in in_words_of(self.design)

    @cached_property
    def _is_one_core(self) -> bool:
        return self.model == "rtl" and not self.hardware.obstacle("channel")

    @cached_property
    def _is_in_lanes(self) -> bool:
        detector, decoder = self.design.detector, self.design.decoder
        return bool(decoder and (decoder.in_lanes or (detector and detector.lasting)))

    def _cores(self, code_digest: str) -> Any:
        from .stages.cores import OnCores  # Amaranth takes a second to import.

        return OnCores((self.design, code_digest), lambda: Chain(self.design).hardware)


def _no_decoder(detect: Detect, seen: Readback) -> Turns:
    """Nothing vouches for a sector, so no error counts as undetected."""

    def pass_on(_: Rows, soft: Soft) -> Answer:
        none = np.zeros(len(soft.llr), np.int32)
        return Answer(Decoded(soft.llr, none, none > 0), lambda _: None)

    return Turns(erasing(detect, seen.erased), pass_on)


def _in_floats(detect: Detect, prior: Format, llr: Format) -> Detect:
    """A fixed-point detector, for a decoder that is not."""

    def between_converters(sectors: Rows, priors: Floats | None) -> Soft:
        words = None if priors is None else kernels.adc(priors, 1, prior, symmetric=True)
        return Soft(to_float(detect(sectors, words).llr, llr))

    return between_converters


def in_llr_units(values: NDArray[Any], word: Format) -> Floats:
    if values.ndim == 3:
        return bit_llrs(values)
    return values * word.step if values.dtype.kind == "i" else values
