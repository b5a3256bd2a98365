"""Reading users' text files, however their editor or instrument saved them."""

import codecs
import os
import re
from pathlib import Path
from typing import IO

from ..errors import InputError

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    text = _decode(data).lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    if CONTROL_CHARACTER.search(text):
        raise InputError("the file is binary, not text; save it as plain text")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    wide = wide_encoding(data)
    if wide:
        try:
            return data.decode(wide)
        except UnicodeDecodeError:
            raise InputError(
                f"the file is binary, or {wide.upper()} text that is damaged; save it as UTF-8"
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero high bytes of its ASCII characters.
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and 8 * min(even, odd) < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
