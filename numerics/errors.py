"""The one exception for a user's mistake, and words for what a machine can run out of."""

import errno
import os

_NO_ROOM = tuple(map(os.strerror, (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)))
_NO_MEMORY = (os.strerror(errno.ENOMEM), "MemoryError", "std::bad_alloc", "out of memory")


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the cure."""


def shortage_in(output: str) -> str | None:
    """If a program's output tells of a full disk or a want of memory: that, and the cure."""
    if cause := next((words for words in _NO_ROOM if words in output), None):
        return (
            f"{cause}; make room in the temporary folder and in the cache, or set TMPDIR and "
            "READCHAN_CACHE_DIR to folders that have it"
        )
    if any(words in output for words in _NO_MEMORY):
        return "out of memory; if `ulimit -v` is set, raise it to 12 GB or lift it"
    return None
