"""Results of tasks, kept in a folder beside a results file so that a run can be resumed."""

import hashlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from ...files.output import make_folder
from ...numerics.cache import read_sealed, write_sealed
from ...numerics.errors import InputError


class Memory:
    """A result is a named tuple of arrays. One that is missing or damaged is just made again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read(self, name: str, kind: Any) -> Any:
        if (content := read_sealed(self._path(name))) is None:
            return None
        return kind(**np.load(io.BytesIO(content)))

    def write(self, name: str, result: Any) -> None:
        np.savez(content := io.BytesIO(), **result._asdict())
        make_folder(self._folder)
        try:
            write_sealed(self._path(name), content.getvalue())
        except OSError as error:
            raise InputError(
                f"cannot write to {self._folder}: {error.strerror}. What it holds is intact; make "
                "room and run the same command to continue"
            ) from None

    def _path(self, name: str) -> Path:
        return self._folder / hashlib.sha256(name.encode()).hexdigest()[:24]
