"""A single track, detected and decoded by messages on one joint graph."""

from collections.abc import Mapping
from functools import cached_property

from ...golden import LdpcParameters
from ...golden.arrays import Floats, Received
from ...golden.detectors.message_passing import StateMessages
from ...golden.equalizers import fir
from ...golden.joint_schedule import decode_jointly
from ...golden.parameters import DetectorParameters
from ..design.kinds.graph_receivers import MessagePassingDetector
from . import track
from .receivers import Receiver, in_one_pass

ACCEPTS: Mapping[str, tuple[str, ...]] = {
    **track.ACCEPTS,
    "detector": ("message-passing",),
    "defects": (),
}


class MessagePassingSystem(track.TrackSystem):
    models = ("golden",)

    @cached_property
    def receiver(self) -> Receiver:
        design, section, code = self.design, self.design.detector, self.coding.code
        assert isinstance(section, MessagePassingDetector)
        equalizer = self.front_end.equalizer()
        detector = DetectorParameters(
            target=tuple(equalizer.target * section.target_gain),
            noise_variance=equalizer.mse,
            precoder=design.channel.precoder_polynomial,
        )

        def receive(samples: Floats) -> Received:
            if design.equalizer:
                samples = fir(equalizer.taps, samples)
            if not (code and design.decoder and design.turbo):
                return in_one_pass(StateMessages(detector, samples).update(section.iterations))
            return decode_jointly(
                detector,
                LdpcParameters(code=code, **design.decoder.model_dump(exclude={"kind"})),
                samples,
                detector_iterations=section.iterations,
                passes=design.turbo.iterations,
                feedback_scale=design.turbo.feedback_scale,
            )

        return receive


build = MessagePassingSystem
