"""SigMF recordings: a file of samples and one that describes it, side by side or in an archive."""

import os
import re
import tarfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, Any

from ...numerics.errors import InputError
from ..arrays import choose_name, damage_refused
from ..stored import in_blocks
from ..text import decode_text, open_bytes
from .table import Table

MAX_METADATA_BYTES = 64 << 20

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_NAME = re.compile(r"\.sigmf(-meta|-data|-collection|\.gz|\.xz|\.zip)?$", re.IGNORECASE)
_DATATYPE = re.compile(r"[rc](?:(?:f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(?:_[lb]e)?)")

_Opener = Callable[[str], IO[bytes]]


def is_sigmf(path: Path) -> bool:
    return bool(_NAME.search(path.name))


def sigmf_table(
    path: Path, file: IO[bytes], variable: str | None, spool: IO[bytes], stack: ExitStack
) -> Table:
    """A column for each channel. ``variable`` names one of an archive's recordings."""
    if path.suffix.lower() == ".sigmf-collection":
        raise InputError(f"this is a collection; name the {_META} file of one recording")
    with damage_refused():
        is_archive = path.suffix.lower() not in (_META, _DATA)
        names, open_part = _archive(file, stack) if is_archive else _pair(path)
        meta_name = _chosen(names, variable)
        with open_part(meta_name) as meta:
            recording = _described(meta.read(MAX_METADATA_BYTES + 1))
        data = stack.enter_context(open_part(_data_name(meta_name, recording)))
        spans = _spans(recording, data)
        start, size = spans[0][0], sum(end - begin for begin, end in spans)
        if is_archive or len(spans) > 1:
            for begin, end in spans:
                data.seek(begin)
                in_blocks(data.read, end - begin)(spool)
            data, start = spool, 0
        return _table(recording, data, start, size)


def _pair(path: Path) -> tuple[list[str], _Opener]:
    meta = path if path.suffix.lower() == _META else path.with_suffix(_META)
    if not meta.exists():
        raise InputError(f"{meta.name}, which tells its type, is not beside it; or add --format")
    return [meta.name], lambda name: open_bytes(path.with_name(name))


def _archive(file: IO[bytes], stack: ExitStack) -> tuple[list[str], _Opener]:
    """The library's own reader holds a packed archive in memory, and mixes up its recordings."""
    members: dict[str, Any]
    extract: Any
    is_zip = file.read(2) == b"PK" and zipfile.is_zipfile(file)
    file.seek(0)
    if is_zip:
        folder = stack.enter_context(zipfile.ZipFile(file))
        members, extract = {name: name for name in folder.namelist()}, folder.open
    else:
        tape = stack.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
        members, extract = {each.name: each for each in tape if each.isfile()}, tape.extractfile
    members = {str(PurePosixPath(name)): member for name, member in members.items()}

    def open_part(name: str) -> IO[bytes]:
        if name not in members:
            raise InputError(f"the archive lacks {name}")
        part: IO[bytes] = extract(members[name])
        return part

    # macOS adds a hidden twin of each file.
    names = [name for name in members if not PurePosixPath(name).name.startswith("._")]
    return [name for name in names if name.endswith(_META)], open_part


def _chosen(names: list[str], variable: str | None) -> str:
    if not names:
        raise InputError(f"the archive holds no {_META} file")
    short = {PurePosixPath(name).stem: name for name in names}
    known = short if len(short) == len(names) else {name: name for name in names}
    found = choose_name([*known, ""], [variable]) if variable else choose_name(known, ())
    if not found:
        raise InputError(
            f"the file holds {', '.join(list(known)[:20])}; choose one with --variable"
        )
    return known[found]


def _described(metadata: bytes) -> Any:
    from sigmf import SigMFFile

    if len(metadata) > MAX_METADATA_BYTES:
        raise InputError(f"the metadata are larger than the limit of {MAX_METADATA_BYTES >> 20} MB")
    recording = SigMFFile(metadata=decode_text(metadata))
    datatype, channels = recording.get_global_field("core:datatype"), recording.num_channels
    if not _DATATYPE.fullmatch(str(datatype)):
        raise InputError(f"core:datatype is {datatype!r:.30}; it must be a type such as ri16_le")
    if datatype.startswith("c"):
        raise InputError(
            f"the samples are complex ({datatype}), and a read channel's are real; save the part "
            "that is the signal"
        )
    if type(channels) is not int or channels < 1:
        raise InputError(f"core:num_channels is {channels!r:.30}; it must be 1 or more")
    if recording.get_global_field("core:metadata_only"):
        raise InputError("the recording is metadata only, without samples")
    return recording


def _data_name(meta_name: str, recording: Any) -> str:
    meta = PurePosixPath(meta_name)
    name = recording.get_global_field("core:dataset") or meta.stem + _DATA
    if name != meta.stem + _DATA and (PureWindowsPath(name).name != name or name == ".."):
        raise InputError(f"core:dataset is {name!r:.60}; it must name a file beside the metadata")
    return str(meta.with_name(name))


def _spans(recording: Any, data: IO[bytes]) -> list[tuple[int, int]]:
    """Where the samples lie between any headers, once the checksum has been found right."""
    from sigmf.hashing import calculate_sha512

    checksum = recording.get_global_field("core:sha512")
    if checksum and calculate_sha512(fileobj=data) != checksum.lower():
        raise InputError(
            "the samples do not match core:sha512, so they are damaged, cut short or edited; to "
            "read them anyway, delete that key"
        )
    size = recording.data_size_bytes = data.seek(0, os.SEEK_END)
    headers = [capture.get("core:header_bytes", 0) for capture in recording.get_captures()]
    if any(headers[1:]):
        spans = list(map(recording.get_capture_byte_boundaries, range(len(headers))))
    else:
        spans = [(sum(headers), size - recording.get_global_field("core:trailing_bytes", 0))]
    if not all(
        type(begin) is type(end) is int and 0 <= begin <= end <= size for begin, end in spans
    ):
        raise InputError("the samples are cut short: the metadata announce more")
    return spans


def _table(recording: Any, data: IO[bytes], start: int, size: int) -> Table:
    from sigmf.sigmffile import dtype_info

    dtype, channels = dtype_info(recording.datatype)["sample_dtype"], recording.num_channels
    frames, rest = divmod(size, dtype.itemsize * channels)
    if rest or not frames:
        raise InputError(
            f"the samples are cut short: {size} bytes are no whole number of {recording.datatype} "
            f"values on {channels} channel(s)"
            if rest
            else "the recording is empty"
        )
    marks = [*recording.get_captures(), *recording.get_annotations()]
    ends = [mark.get("core:sample_start", 0) + mark.get("core:sample_count", 0) for mark in marks]
    table = Table.of_channels(data, dtype, frames, channels, start)
    if (described := max(ends, default=0) - recording.offset) > frames:
        return table.noting(f"the metadata describe {described} samples, but there are {frames}")
    return table
