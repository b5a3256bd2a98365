"""Files of instruments and of MATLAB, written from the formats' descriptions."""

import io
import json
import struct
import tarfile

import h5py
import numpy as np
from scipy import sparse

_MATLAB_CLASSES = {"float64": "double", "float32": "single", "bool": "logical"}


def wav(words, width, *, mark=b"RIFF", code=1, more=b""):
    """``words`` is shaped (frames, channels), and has the type that is stored, or a wider one."""
    order = ">" if mark == b"RIFX" else "<"
    octets = words.astype(words.dtype.newbyteorder("<"), order="C").view(np.uint8)
    data = octets.reshape(words.size, -1)[:, :width][:, :: -1 if order == ">" else 1].tobytes()
    block, is_long = words.shape[1] * width, mark == b"RF64"
    chunks = b"fmt " + struct.pack(
        f"{order}IHHIIHH", 16, code, words.shape[1], 1000, 1000 * block, block, 8 * width
    )
    chunks += more + b"data" + struct.pack(f"{order}I", 2**32 - 1 if is_long else len(data)) + data
    if is_long:
        chunks = (
            b"ds64" + struct.pack("<I3QI", 28, len(chunks) + 40, len(data), len(words), 0) + chunks
        )
    return (
        mark
        + struct.pack(f"{order}I", 2**32 - 1 if is_long else len(chunks) + 4)
        + b"WAVE"
        + chunks
    )


def sigmf_metadata(datatype, captures=({"core:sample_start": 0},), **fields):
    described = {"datatype": datatype, "version": "1.2.0", **fields}
    core = {f"core:{key}": value for key, value in described.items()}
    return json.dumps({"global": core, "captures": captures, "annotations": []}).encode()


def tar(members, mode="w"):
    with tarfile.open(
        fileobj=(file := io.BytesIO()), mode=mode, format=tarfile.USTAR_FORMAT
    ) as tape:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            tape.addfile(entry, io.BytesIO(data))
    return file.getvalue()


def hdf5(arrays, **storage):
    with h5py.File(file := io.BytesIO(), "w") as root:
        for name, array in arrays.items():
            root.create_dataset(name, data=array, **storage)
    return file.getvalue()


def mat73(variables, **storage):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        _put(root, variables, storage)
    header = b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\0\2IM"
    return header + file.getvalue()[len(header) :]


def _put(group, variables, storage):
    for name, value in variables.items():
        if isinstance(value, dict):
            kind, member = "struct", group.create_group(name)
            _put(member, value, storage)
        elif isinstance(value, str):
            kind = "char"
            member = group.create_dataset(name, data=np.uint16([[ord(each)] for each in value]))
        else:
            kind = _MATLAB_CLASSES.get(value.dtype.name, value.dtype.name)
            value = value.astype(np.uint8) if kind == "logical" else value
            if sparse.issparse(value):
                member, value = group.create_group(name), value.tocsc()
                member.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                member["jc"], member["ir"] = np.uint64(value.indptr), np.uint64(value.indices)
                member["data"] = value.data
            elif not value.size:
                member = group.create_dataset(name, data=np.uint64(value.shape))
                member.attrs["MATLAB_empty"] = np.uint8(1)
            else:
                member = group.create_dataset(name, data=np.atleast_2d(value).T, **storage)
        member.attrs["MATLAB_class"] = np.bytes_(kind)
