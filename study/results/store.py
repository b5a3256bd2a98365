"""Results files on disk: reading, adding to and merging them."""

import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from ...files.output import write_atomically
from ...numerics.errors import InputError
from ..design.arguments import one_or_more
from .estimates import EstimatedPoint
from .experiment import Experiment
from .ledger import Ledger
from .points import Point
from .rows import Row, format_row
from .table import Dialect, Table, parse_table

MAX_FILE_BYTES = 256 << 20


def read_results(*paths: str | Path | Iterable[str | Path]) -> list[Point]:
    """The points in results files. Seeds and ranges of sectors add up; repeats count once."""
    return Ledger([row for given in paths for row in _read_rows(given)]).points()


def read_estimates(*paths: str | Path | Iterable[str | Path]) -> list[EstimatedPoint]:
    """The estimated points in results files. Of several at one SNR, that from most sectors."""
    return Ledger([row for given in paths for row in _read_rows(given)]).estimates()


def beside(results: str | Path, what: str) -> Path:
    """The folder in which a results file's ``repeats`` or ``failures`` are kept."""
    return Path(results).with_suffix(f".{what}")


def merge_results(paths: str | Path | Iterable[str | Path], out: str | Path) -> list[Point]:
    """Gather results files into one, keeping what it already holds. Returns its points."""
    rows = _read_rows(paths)
    with ResultsFile(out) as target:
        target.ledger.add(rows)
        merged, dialect = Ledger(), Dialect()
        lines = [dialect.header()]
        for experiment, _, counted in target.ledger.entries():
            for row in counted:
                added = merged.introduced(row, experiment)
                merged.add([added])
                lines.append(dialect.lines([format_row(added, experiment)]))
        for estimate in target.ledger.estimates():
            lines.append(
                dialect.lines([format_row(Row.of_estimate(estimate), estimate.experiment)])
            )
        write_atomically(target.path.resolve(), b"".join(lines))
    return merged.points()


def _read_rows(paths: str | Path | Iterable[str | Path]) -> list[Row]:
    return [row for path in one_or_more(paths) for row in _read_table(Path(path)).rows]


def _read_table(path: Path) -> Table:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file; name a results file (CSV)")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MB, the limit")
        return parse_table(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


class ResultsFile:
    """A results file, locked against other runs, that grows by whole rows or not at all."""

    def __init__(self, path: str | Path) -> None:
        from filelock import lock_descriptor

        self.path = Path(path)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        try:
            if not lock_descriptor(self._file.fileno(), blocking=False):
                raise InputError(
                    f"{path} is in use by another run. Wait for it to end, or write to another "
                    "file with another seed and merge the two later"
                )
            table = _read_table(self.path)
        except OSError as error:
            self._file.close()
            raise InputError(
                f"cannot lock {path}: {error.strerror}; put it on a file system with locks"
            ) from None
        except BaseException:
            self._file.close()
            raise
        self.ledger = Ledger(table.rows)
        self._dialect, self._preamble = table.dialect, table.preamble
        self._sound_bytes = table.sound_bytes
        self._length = self._status().st_size

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def append(self, row: Row, experiment: Experiment) -> None:
        row = self.ledger.introduced(row, experiment)
        lines = self._dialect.lines([format_row(row, experiment)])
        try:
            self._require_untouched()
            self._write(self._preamble + lines)
        except OSError as error:
            raise InputError(
                f"cannot write {self.path}: {error.strerror}. Its earlier rows are intact; "
                "make room and run the same command to continue"
            ) from None
        self.ledger.add([row])

    def _write(self, data: bytes) -> None:
        try:
            self._file.truncate(self._sound_bytes)
            unwritten = memoryview(data)
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            os.fsync(self._file.fileno())
            self._sound_bytes, self._preamble = self._sound_bytes + len(data), b""
        except BaseException:
            with suppress(OSError):  # What stays behind is a torn last line, which does no harm.
                self._file.truncate(self._sound_bytes)
            raise
        finally:
            self._length = self._status().st_size

    def _status(self) -> os.stat_result:
        return os.fstat(self._file.fileno())

    def _require_untouched(self) -> None:
        """Editors and spreadsheets ignore the lock."""
        status = self._status()
        moved = not self.path.exists() or not os.path.samestat(status, self.path.stat())
        if moved or status.st_size != self._length:
            raise InputError(
                f"{self.path} was moved or saved by another program during the run; "
                "run the same command to continue"
            )
