"""User data onto the medium and back, with a code or without."""

import hashlib

import numpy as np

from ...golden.arrays import Bits
from ...golden.codes.encoder import encoder_for
from ...golden.codes.positions import describe_positions
from ...golden.errors import InputError
from ...numerics.random import SectorStreams
from ..design import Design, build_code
from .system import Written

DATA_STREAM = 0


class Coding:
    def __init__(self, design: Design) -> None:
        self.code = build_code(design)
        self.encoder = encoder_for(self.code) if self.code else None
        self.user_bits = self.encoder.k if self.encoder else design.channel.sector_bits
        self.channel_bits = self.code.written_bits if self.code else self.user_bits
        if not self.user_bits:
            raise InputError("the code's checks leave no bit free for data; H needs more columns")

    @property
    def rate(self) -> float:
        return self.user_bits / self.channel_bits

    @property
    def digest(self) -> str:
        if not self.code:
            return ""
        unwritten = repr((self.code.punctured.tolist(), self.code.shortened.tolist()))
        users = describe_positions(self.code.user_positions)
        return hashlib.sha256((self.code.digest + unwritten + users).encode()).hexdigest()

    def write(self, streams: SectorStreams) -> Written:
        user = streams.bits(DATA_STREAM, self.user_bits)
        if not self.encoder:
            return Written(user, user, user)
        codeword = self.encoder.encode(user)
        return Written(user, codeword, np.ascontiguousarray(codeword[:, self.encoder.code.written]))

    def extract(self, codeword: Bits) -> Bits:
        return self.encoder.extract(codeword) if self.encoder else codeword
