"""Where compiled and generated things are kept, and how a damaged file there is recognised."""

import hashlib
import os
import secrets
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

_DIGEST_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    """It can be deleted whenever nothing is running. Without a writable home it is temporary."""
    if chosen := os.environ.get("READCHAN_CACHE_DIR"):
        return Path(chosen).resolve()
    usual = user_cache_path("readchan", appauthor=False)
    return usual if _is_writable(usual) else _private_temporary_folder() or usual


def cache_variables() -> dict[str, str]:
    """For programs that keep caches of their own in the home folder, if that cannot be written."""
    if _is_writable(user_cache_path()):
        return {}
    return {"XDG_CACHE_HOME": str(cache_folder())}


def _is_writable(folder: Path) -> bool:
    """Whether files can be made in the folder, which is created if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_temporary_folder() -> Path | None:
    """The cache holds programs, so a folder that another user could fill is not taken."""
    try:
        folder = Path(tempfile.gettempdir()) / f"readchan-cache-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def write_sealed(path: Path, content: bytes) -> None:
    """Replace the file at one stroke, with the content behind its digest."""
    draft = path.with_name(f"{path.name}.{secrets.token_hex(6)}")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_sealed(path: Path) -> bytes | None:
    """What ``write_sealed`` wrote; None if the file is missing, cut short or changed."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    digest, content = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None
