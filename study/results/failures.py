"""The failed sectors behind an estimate, as ADC words in a folder beside its results file."""

import io
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...files.output import make_folder, write_atomically
from ...numerics.arrays import Bits, Flags, Floats, Integers
from ...numerics.errors import InputError
from .estimates import EstimatedPoint
from .store import beside


class KeptFailures(NamedTuple):
    """A row for each sector. ``flags`` has no columns unless a defect is located."""

    adc: Integers
    flags: Flags
    user_bits: Bits
    cause: NDArray[np.str_]
    #: Of the estimate.
    share: Floats


def failures_path(results: str | Path, point: EstimatedPoint) -> Path:
    name = f"{point.experiment.key}_{point.snr_db:g}dB_seed{point.seed}.npz"
    return beside(results, "failures") / name


def write_failures(path: Path, failures: KeptFailures) -> None:
    np.savez_compressed(content := io.BytesIO(), **failures._asdict())
    make_folder(path.parent)
    write_atomically(path, content.getvalue())


def read_failures(path: Path) -> KeptFailures:
    try:
        with np.load(path) as arrays:
            return KeptFailures(**arrays)
    except (OSError, EOFError, ValueError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(
            f"cannot read the failures in {path} ({error}); the `readchan analyze floor` command "
            "that made them writes them again"
        ) from None
