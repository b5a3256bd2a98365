"""Reading users' text files, however their editor or instrument saved them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from ..numerics.errors import InputError

_ENCODINGS = ("utf_8", "cp1252", "latin_1", "utf_16", "utf_32", "utf_16_le", "utf_16_be")
# The library measures how unlike prose a text is. Columns of signed numbers reach 2, and wide
# characters that are read byte by byte give 4.
_MAX_CHAOS = 3
_START_BYTES = 1 << 16

#: What a byte-order mark becomes in Unicode, and in 8-bit text.
MARK_CHARACTERS = "\ufeffï»¿"
CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_DOS_END_OF_FILE = "\x1a"
_CHUNK_BYTES = 1 << 20

#: Dashes and full-width digits, and what they stand for.
TYPESET_NUMBERS = dict(zip("−–—－．０１２３４５６７８９", "----.0123456789", strict=True))
#: What a spreadsheet writes in place of a number. It begins like a comment, and is none.
SPREADSHEET_ERROR = re.compile(r"#(?:N/A\b|[A-Z]{3,8}(?:/0)?[!?]|NV\b)")


def read_text(path: str | Path, limit: int) -> str:
    """The text of a file of at most ``limit`` bytes, with LF line ends and no byte-order mark."""
    data = read_bytes(path, limit)
    try:
        return decode_text(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def open_bytes(path: str | Path) -> IO[bytes]:
    try:
        return Path(path).open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file in it") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}") from None


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The content of a file or pipe. A file above ``limit`` bytes is refused unread."""
    chunks: list[bytes] = []
    with open_bytes(path) as file:
        size, received = os.fstat(file.fileno()).st_size, 0
        try:
            while max(size, received) <= limit and (chunk := file.read(_CHUNK_BYTES)):
                chunks.append(chunk)
                received += len(chunk)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if max(size, received) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit:,} bytes")
    return b"".join(chunks)


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Western Windows text, and make each line end an LF.

    >>> decode_text("a\\r\\nb\\r".encode("utf-16-le"))
    'a\\nb\\n'
    """
    text = data.decode(_encoding(data), "replace")
    text = text.lstrip(MARK_CHARACTERS).removesuffix(_DOS_END_OF_FILE)
    if CONTROL_CHARACTER.search(text):
        raise InputError("the file is binary, not text; save it as plain text")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def stream_encoding(file: IO[bytes], among: Sequence[str] = _ENCODINGS) -> str:
    """The encoding of a file that is too large to hold, or still growing, as its start tells."""
    start = file.read(_START_BYTES)
    file.seek(0)
    # A character that is cut in two would rule out its own encoding.
    ends = (at for at in range(len(start) // 4 * 4, 0, -4) if start[at - 4 : at].isascii())
    return _encoding(start[: next(ends, None)], among)


def _encoding(data: bytes, among: Sequence[str] = _ENCODINGS) -> str:
    from charset_normalizer import from_bytes

    matches = from_bytes(
        data, cp_isolation=list(among), threshold=_MAX_CHAOS, preemptive_behaviour=False
    )
    # Its ranking is made for prose, and would take "+1\r\n" for two characters of UTF-16. So ours
    # holds, except between byte orders.
    fitting = (name for match in matches for name in match.could_be_from_charset if name in among)
    return min(fitting, key=lambda name: among.index(name.replace("_be", "_le")), default=among[0])
