"""WAV files, as sound cards and oscilloscopes save them."""

import io
import os
import re
import warnings
from typing import IO, Any

from ...numerics.errors import InputError
from ..arrays import damage_refused
from .table import Table

# Words of 1 to 8 bytes all fill this many.
_WHOLE_WORDS = 840
_BLOCK_BYTES = 1 << 22
# Tags and markers beside the samples take less.
_MAX_OTHER_BYTES = 1 << 20


def is_wav(start: bytes) -> bool:
    return start.startswith((b"RIFF", b"RIFX", b"RF64")) and start[8:12] == b"WAVE"


def wav_table(file: IO[bytes], spool: IO[bytes]) -> Table:
    """A column for each channel. Words keep the size that they have in the file."""
    with damage_refused():
        view = _Excerpt(file)
        channels = (*view.samples(0, 0).shape, 1)[1]
        if not view.size:
            raise InputError("the header announces no samples; was the recording ended properly?")
        block = _WHOLE_WORDS * channels * max(_BLOCK_BYTES // (_WHOLE_WORDS * channels), 1)
        first = view.samples(0, block)
        width = min(block, view.size) // first.size
        frames = view.size // (width * channels)
        table = Table.of_channels(file, first.dtype, frames, channels, view.start)
        if width < first.itemsize:
            for at in range(0, view.size, block):
                # SciPy fills a wider word from the top.
                words = view.samples(at, block) >> 8 * (first.itemsize - width)
                spool.write(words.astype(first.dtype))
            table = Table.of_channels(spool, first.dtype, frames, channels)
    if (unread := view.file_size - view.size) > _MAX_OTHER_BYTES:
        return table.noting(f"{unread:,} bytes lie beyond the {frames} samples that it announces")
    return table


class _Excerpt(io.RawIOBase):
    """The file with only some of its samples, as SciPy would hold them all in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.file_size = file, file.seek(0, os.SEEK_END)
        self._wanted, self._at_samples = (0, 0), False
        #: Where the samples lie, and their bytes.
        self.start = self.size = 0

    def samples(self, skipped_bytes: int, most_bytes: int) -> Any:
        from scipy.io import wavfile

        self._wanted = skipped_bytes, most_bytes
        self.seek(0)
        try:
            with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
                return wavfile.read(self)[1]
        except ValueError as error:
            if coding := re.match(r"Unknown wave file format: (\w+)", str(error)):
                raise InputError(f"the samples are coded as {coding[1]}; save PCM") from None
            raise

    def fileno(self) -> int:
        """SciPy asks for this when it comes to the samples, and reads them plainly if refused."""
        self._at_samples = True
        raise io.UnsupportedOperation

    def read(self, size: int = -1) -> bytes:
        if not self._at_samples:
            return self._file.read(min(size, self.file_size))
        self.start, self.size, self._at_samples = self.tell(), size, False
        if self.start + size > self.file_size:
            raise InputError("the file is cut short: its header announces more samples")
        skipped, most = self._wanted
        self.seek(self.start + skipped)
        data = self._file.read(min(most, size - skipped))
        self.seek(self.start + size)
        return data

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)
