"""The host's end of the serial link. A request is repeated until its answer comes intact."""

import os
import struct
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice
from typing import NamedTuple

import serial

from ...hdl.emulator import layout
from ...hdl.emulator.layout import END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, TAG_BYTES
from ...numerics.errors import InputError

#: After so long a silence requests are sent again; with no answer for so long, the link is lost.
SILENT_SECONDS, LOST_SECONDS = 0.25, 10.0
#: One wrong byte costs a whole frame, so frames are short.
_READ_WORDS = 16
_UNANSWERED = layout.WAITING_BYTES // (4 * layout.REQUEST_BYTES + 4)
_ESCAPES = [
    (bytes([plain]), bytes([ESCAPE, code]))
    for plain, code in ((ESCAPE, ESCAPED_ESCAPE), (END, ESCAPED_END))
]


class BoardError(InputError):
    """The board cannot be reached, or is not as the host left it."""


class _Request(NamedTuple):
    address: int
    value: int
    answer_words: int


def _framed(content: bytes) -> bytes:
    frame = content + zlib.crc32(content).to_bytes(4, "little")
    for plain, escaped in _ESCAPES:
        frame = frame.replace(plain, escaped)
    return frame + bytes([END])


def _content_of(frame: bytes) -> bytes | None:
    """None if its CRC is wrong."""
    for plain, escaped in reversed(_ESCAPES):
        frame = frame.replace(escaped, plain)
    return frame[:-4] if zlib.crc32(frame[:-4]).to_bytes(4, "little") == frame[-4:] else None


class Link:
    """Words by their addresses. The accesses of one call may be carried out in any order."""

    def __init__(self, port: str) -> None:
        self.port = port
        try:
            self._serial = serial.Serial(
                port,
                layout.BAUD,
                timeout=SILENT_SECONDS,
                write_timeout=LOST_SECONDS,
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            cause = os.strerror(number) if (number := getattr(error, "errno", None)) else error
            raise BoardError(
                f"cannot open the port {port}: {cause}. Name the board's serial port, which no "
                "other program may hold, or `sim` for a simulated board"
            ) from None
        # An answer that an earlier program left unread must not pass for one of ours.
        self._tags = count(int.from_bytes(os.urandom(TAG_BYTES)))
        self._partial = b""

    def close(self) -> None:
        self._serial.close()

    def write(self, words: Mapping[int, int]) -> None:
        flag = 1 << layout.WRITE_BIT
        self._exchange([_Request(at | flag, word & 0xFFFFFFFF, 0) for at, word in words.items()])

    def read(self, *spans: range) -> list[list[int]]:
        """The words at each span's addresses. Those of a short span are read in their order."""
        parts = [s[at : at + _READ_WORDS] for s in spans for at in range(0, len(s), _READ_WORDS)]
        answers = self._exchange([_Request(part.start, len(part), len(part)) for part in parts])
        words = (word for answer in answers for word in answer)
        return [list(islice(words, len(span))) for span in spans]

    def _exchange(self, requests: Sequence[_Request]) -> list[tuple[int, ...]]:
        answers: dict[int, tuple[int, ...]] = {}
        sent: dict[bytes, int] = {}
        fruitless_seconds = 0.0
        while missing := [at for at in range(len(requests)) if at not in answers][:_UNANSWERED]:
            tags = [(next(self._tags) % 256**TAG_BYTES).to_bytes(TAG_BYTES) for _ in missing]
            sent |= zip(tags, missing, strict=True)
            frames = [_framed(tag + struct.pack("<II", *requests[sent[tag]][:2])) for tag in tags]
            began, had = time.monotonic(), len(answers)
            for content in self._answers(b"".join(frames), last=tags[-1]):
                at, words = sent.get(content[:TAG_BYTES]), content[TAG_BYTES:-1]
                if at is not None and len(words) == 4 * requests[at].answer_words:
                    if content[-1]:
                        raise BoardError(
                            f"the board on {self.port} refused address {requests[at].address:#x}; "
                            "its bitstream is not this design's, so load that of `readchan emulate`"
                        )
                    answers[at] = struct.unpack(f"<{len(words) // 4}I", words)
            # A round counts only so much, as this process may have been suspended in it.
            waited = min(time.monotonic() - began, LOST_SECONDS / 2)
            fruitless_seconds = 0 if len(answers) > had else fruitless_seconds + waited
            if fruitless_seconds >= LOST_SECONDS:
                raise BoardError(
                    f"the board on {self.port} does not answer; see that its cable is in, and that "
                    "it holds the bitstream of `readchan emulate`"
                )
        return [answers[at] for at in range(len(requests))]

    def _answers(self, frames: bytes, last: bytes) -> Iterator[bytes]:
        """Those that come intact, until that to the last request, a silence, or a long while."""
        try:
            # The first byte ends whatever the board may have half received.
            self._serial.write(bytes([END]) + frames)
            until = time.monotonic() + LOST_SECONDS / 2
            while time.monotonic() < until and (
                more := self._serial.read(self._serial.in_waiting or 1)
            ):
                *whole, self._partial = (self._partial + more).split(bytes([END]))
                contents = [content for frame in whole if (content := _content_of(frame))]
                yield from contents
                if any(content.startswith(last) for content in contents):
                    return
        except OSError:
            raise BoardError(
                f"the link to the board on {self.port} is lost; see that its cable is in"
            ) from None
