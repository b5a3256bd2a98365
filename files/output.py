"""Writing output so that a file is only ever replaced by a complete new one."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..numerics.errors import InputError


def make_folder(path: str | Path) -> Path:
    """Create a folder and its parents, unless it is there."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: a file is in the way of this folder; choose another") from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot create this folder ({error.strerror}); choose another"
        ) from None
    return folder


def marked(path: str | Path, mark: str) -> Path:
    """The name of one of several such files: ``a.vcd`` becomes ``a_mark.vcd``."""
    return Path(path).with_stem(f"{Path(path).stem}_{mark}")


def require_distinct(
    outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None] = ()
) -> None:
    """Refuse an output that would take the place of an input, or of another output."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        if (real := os.path.realpath(path)) in taken and real != os.devnull:
            raise InputError(f"{path} is named twice; give each output a file of its own")
        taken.add(real)


def write_atomically(path: str | Path, data: str | bytes) -> Path:
    """Write bytes, or text as UTF-8 with its line ends unchanged. Missing folders are created."""
    with replacing(path) as file:
        file.write(data.encode(errors="backslashreplace") if isinstance(data, str) else data)
    return Path(path)


@contextmanager
def replacing(path: str | Path) -> Iterator[IO[bytes]]:
    """A file to write bit by bit. It takes the place of ``path`` only if the block ends well."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    make_folder(path.parent)
    try:
        # A pipe or a device must stay what it is.
        special = path.exists() and not path.is_file()
        with path.open("wb") if special else _draft_of(Path(os.path.realpath(path))) as file:
            yield file
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}); an earlier file of that name is unchanged"
        ) from None


@contextmanager
def _draft_of(path: Path) -> Iterator[IO[bytes]]:
    draft = path.with_name(f".readchan-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
