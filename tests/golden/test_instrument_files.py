"""WAV, SigMF, HDF5, and MATLAB's versions 4 and 7.3."""

import hashlib
import io
import os
import threading
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
import sigmf
from scipy import sparse
from scipy.io import savemat

from readchan.files.captures import open_capture, read_bits
from readchan.golden import InputError
from readchan.golden.codes import read_matrix
from support.capture_formats import hdf5, mat73, sigmf_metadata, tar, wav
from support.fuzzing import fuzz

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LENGTH = 24
SECTORS = np.random.default_rng(0).integers(-100, 100, (3, LENGTH))
SIGNAL = SECTORS.ravel()
STEREO = np.column_stack([-SIGNAL, SIGNAL])
WORDS = SIGNAL.astype("<i2").tobytes()
H = np.random.default_rng(1).random((5, 12)) < 0.5


def mat4(variables):
    savemat(file := io.BytesIO(), variables, format="4")
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def from_content(content, name="capture", beside=(), **options):
        for each, data in {name: content, **dict(beside)}.items():
            (tmp_path / each).write_bytes(data)
        with open_capture(tmp_path / name, lengths=(LENGTH,), **options) as capture:
            pieces = [capture.read(at, 31) for at in range(0, capture.count, 31)]
        return np.concatenate(pieces).tolist()

    return from_content


@pytest.mark.parametrize("mark", [b"RIFF", b"RIFX", b"RF64"])
@pytest.mark.parametrize(
    ("width", "code", "stored"),
    [
        (1, 1, STEREO + 128),
        *((width, 1, STEREO) for width in (2, 3, 4, 6)),
        (4, 3, np.float32(STEREO)),
        (8, 3, np.float64(STEREO)),
    ],
)
def test_wav_gives_its_words_centred(read, mark, width, code, stored):
    assert read(wav(stored[:, 1:], width, mark=mark, code=code)) == SIGNAL.tolist()
    assert read(wav(stored, width, mark=mark, code=code), column=2) == SIGNAL.tolist()


def test_a_long_wav_file_is_read_in_pieces(read, monkeypatch):
    monkeypatch.setattr("readchan.files.captures.wav._BLOCK_BYTES", 1)
    words = np.random.default_rng(4).integers(-(2**23), 2**23, (1000, 3))
    assert read(wav(words, 3), column=3) == words[:, 2].tolist()


def test_channels_are_never_mixed_or_taken_for_sectors(read, tmp_path):
    stereo = wav(STEREO[:LENGTH], 2, more=b"bext\2\0\0\0xy")
    with pytest.raises(InputError, match=r"2 channels.*--column"):
        read(stereo)
    with pytest.raises(InputError, match="2 channels"):
        read_bits(tmp_path / "capture")
    with pytest.raises(InputError, match="from 1 to 2"):
        read(stereo, column=0)
    assert read(stereo, column=1) == (-SECTORS[0]).tolist()


def test_a_wav_file_that_is_read_raw_is_warned_of(read):
    with pytest.warns(UserWarning, match="header is read as numbers"):
        assert read(wav(STEREO[:, 1:], 2), file_format="int16")[22:] == SIGNAL.tolist()


def test_samples_that_a_wav_header_leaves_out_are_warned_of(read):
    with pytest.warns(UserWarning, match="beyond the 72 samples"):
        assert read(wav(STEREO[:, 1:], 2) + WORDS * 8000) == SIGNAL.tolist()


def test_wav_may_come_through_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[wav(STEREO, 2)]).start()
    with open_capture(pipe, lengths=(LENGTH,), column=2) as capture:
        assert capture.read(0, 1000).tolist() == SIGNAL.tolist()


@pytest.mark.parametrize(
    ("datatype", "stored"),
    [
        ("ri8", STEREO.astype("i1")),
        ("ru8", (STEREO + 2**7).astype("u1")),
        ("ri16_be", STEREO.astype(">i2")),
        ("ru16_le", (STEREO + 2**15).astype("<u2")),
        ("ru32_be", (STEREO + 2**31).astype(">u4")),
        ("rf32_le", STEREO.astype("<f4")),
        ("rf64_be", STEREO.astype(">f8")),
    ],
)
def test_sigmf_is_read_by_either_name(read, datatype, stored):
    meta = sigmf_metadata(datatype, num_channels=2)
    pair = {"r.1.sigmf-meta": meta, "r.1.sigmf-data": stored.tobytes()}
    for name, content in pair.items():
        assert read(content, name, pair, column=2) == SIGNAL.tolist()


@pytest.mark.parametrize("name", ["r.sigmf", "r.sigmf.gz", "r.sigmf.xz", "r.sigmf.zip"])
def test_the_archives_that_sigmf_writes_are_read(tmp_path, name):
    sigmf.fromarray(np.float32(SIGNAL)).tofile(tmp_path / name)
    with open_capture(tmp_path / name, lengths=(LENGTH,)) as capture:
        assert capture.read(0, 1000).tolist() == SIGNAL.tolist()


def test_a_recording_is_chosen_from_an_archive_by_name(read):
    archive = tar(
        {
            "a/a.sigmf-meta": sigmf_metadata("ri16_le"),
            "a/a.sigmf-data": WORDS,
            "b/b.sigmf-meta": sigmf_metadata("ri8"),
            "b/b.sigmf-data": np.int8(-SIGNAL).tobytes(),
        }
    )
    with pytest.raises(InputError, match="a, b; choose one with --variable"):
        read(archive, "r.sigmf")
    assert read(archive, "r.sigmf", variable="a") == SIGNAL.tolist()
    assert read(archive, "r.sigmf", variable="b") == (-SIGNAL).tolist()


@pytest.mark.parametrize("second", [0, 3])
def test_sigmf_headers_and_trailers_are_no_samples(read, second):
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 4},
        {"core:sample_start": 10, "core:header_bytes": second},
    ]
    meta = sigmf_metadata("ri16_le", captures, dataset="scope.dat", trailing_bytes=2)
    data = b"head" + WORDS[:20] + b"x" * second + WORDS[20:] + b"zz"
    assert read(meta, "r.sigmf-meta", {"scope.dat": data}) == SIGNAL.tolist()


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        (sigmf_metadata("cf32_le"), "complex"),
        (sigmf_metadata("ri16"), "core:datatype"),
        (sigmf_metadata("ri16_le", num_channels=0), "core:num_channels"),
        (sigmf_metadata("ri16_le", num_channels=5), "cut short"),
        (sigmf_metadata("ri16_le", trailing_bytes=999), "cut short"),
        (sigmf_metadata("ri16_le", sha512=hashlib.sha512(WORDS * 2).hexdigest()), "core:sha512"),
        (sigmf_metadata("ri16_le", dataset="../r.sigmf-data"), "beside the metadata"),
        (sigmf_metadata("ri16_le", dataset="/r.sigmf-data"), "beside the metadata"),
        (sigmf_metadata("ri16_le", dataset="lost.dat"), "no such file"),
        (sigmf_metadata("ri16_le")[:-9], "damaged"),
    ],
    ids=range(10),
)
def test_a_sigmf_recording_that_cannot_be_used_says_why(read, meta, message):
    with pytest.raises(InputError, match=message):
        read(meta, "r.sigmf-meta", {"r.sigmf-data": WORDS})


def test_sigmf_data_without_metadata_are_raw(read):
    with pytest.raises(InputError, match=r"r\.sigmf-meta.*--format"):
        read(WORDS, "r.sigmf-data")
    assert read(WORDS, "r.sigmf-data", file_format="int16") == SIGNAL.tolist()


ARRAYS = {
    "4": mat4({"A": np.float32(SIGNAL[:, None]), "Tinterval": 1e-9, "unit": "volt"}),
    "4-sectors": mat4({"x": np.int16(SECTORS)}),
    "4-big-endian": np.array([1000, 3, LENGTH, 0, 2], ">i4").tobytes()
    + b"x\0"
    + SECTORS.astype(">f8").tobytes("F"),
    "7.3": mat73({"x": SECTORS * 1.0, "unit": "volt", "none": np.zeros((0, 3))}),
    "7.3-sectors-in-columns": mat73({"x": np.int16(SECTORS.T)}, chunks=(2, 5), compression="gzip"),
    "7.3-structure": mat73({"trace": {"data": np.float32(SIGNAL), "axis": np.arange(72.0)}}),
    "hdf5": hdf5({"Waveforms/Channel 1/Data": SECTORS.astype(">i2")}, compression="gzip"),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_reads_the_same_in_every_version(read, name):
    assert read(ARRAYS[name]) == SIGNAL.tolist()


def test_matlab_rows_stay_rows_in_a_square_array(read):
    square = np.random.default_rng(2).integers(-99, 99, (LENGTH, LENGTH)) * 1.0
    assert read(mat73({"x": square})) == read(mat4({"x": square})) == square.ravel().tolist()


def test_a_dataset_is_chosen_by_its_path(read):
    content = hdf5({"a/x": -SIGNAL, "b/x": SIGNAL})
    assert read(content, variable="/b/x") == read(content, variable="b.x") == SIGNAL.tolist()


MATRICES = {
    "4": mat4({"H": H * 1.0}),
    "4-sparse": mat4({"H": sparse.csc_array(H * 1.0)}),
    "7.3-logical": mat73({"H": H, "name": "a code"}),
    "7.3-sparse": mat73({"H": sparse.csc_array(H * 1.0), "G": H[:2]}),
    "7.3-sparse-logical-field": mat73({"code": {"H": sparse.csc_array(H)}}),
    "hdf5": hdf5({"H": H}),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_reads_the_same_in_every_version(tmp_path, name):
    (path := tmp_path / "code.mat").write_bytes(MATRICES[name])
    np.testing.assert_array_equal(read_matrix(path).to_dense(), H)


@pytest.mark.parametrize("chunks", [None, (LENGTH, 64), (1, 1 << 14), (5, 999)])
def test_hdf5_is_unpacked_in_pieces(tmp_path, monkeypatch, chunks):
    monkeypatch.setattr("readchan.files.hdf5._TILE_BYTES", 1 << 16)
    sectors = np.random.default_rng(3).random((1 << 15, LENGTH), np.float32)
    (path := tmp_path / "c.mat").write_bytes(mat73({"x": sectors}, chunks=chunks))
    tracemalloc.start()
    with open_capture(path, lengths=(LENGTH,)) as capture:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        np.testing.assert_array_equal(capture.read(0, capture.count), sectors.ravel())
    assert peak < sectors.nbytes / 3


@pytest.mark.parametrize("way", ["link", "external", "virtual", "unwritten"])
def test_hdf5_values_that_are_not_in_the_file_are_not_read(tmp_path, way):
    (other := tmp_path / "other.h5").write_bytes(hdf5({"x": SIGNAL}))
    with h5py.File(path := tmp_path / "c.h5", "w") as root:
        if way == "link":
            root["x"] = h5py.ExternalLink(other, "x")
        elif way == "external":
            root.create_dataset("x", (72,), "i1", external=[(other, 0, 72)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((72,), SIGNAL.dtype)
            layout[:] = h5py.VirtualSource(other, "x", (72,))
            root.create_virtual_dataset("x", layout)
        else:
            root.create_dataset("x", (1 << 40,), "i1", chunks=(1 << 10,))
    message = {"link": "no array", "unwritten": "never written"}.get(way, "in another file")
    with pytest.raises(InputError, match=message), open_capture(path, lengths=(LENGTH,)):
        pass


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((wav(STEREO, width)[:-12], "cut short") for width in (1, 2, 3)),
        (wav(STEREO, 2)[:30], "damaged"),
        (b"RIFF\x24\0\0\0" + wav(STEREO, 2)[8:40] + bytes(4), "no samples"),
        (wav(STEREO, 1, code=7), "MULAW"),
        (ARRAYS["4-sectors"][:-8], "cut short"),
        (mat4({"x": SIGNAL * 1j}), "real numbers"),
        (ARRAYS["7.3"][:-8], "cut short"),
        (ARRAYS["7.3"][:300], "damaged"),
        (mat73({"x": SIGNAL * 1j}), "real numbers"),
    ],
    ids=range(11),
)
def test_the_message_names_the_damage(read, content, message):
    with pytest.raises(InputError, match=f"capture: [^\n]*{message}[^\n]*$"):
        read(content, column=1)


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return file.getvalue()


RECORDING = {"r.sigmf-meta": sigmf_metadata("ri16_le", num_channels=1), "r.sigmf-data": WORDS}
SEEDS = {
    "r.wav": [wav(STEREO, 2), wav(STEREO, 3, mark=b"RF64"), wav(np.float32(STEREO), 4, code=3)],
    "r.mat": [*ARRAYS.values(), *MATRICES.values()],
    "r.sigmf": [tar(RECORDING), zipped(RECORDING)],
    "r.sigmf-meta": [RECORDING["r.sigmf-meta"], sigmf_metadata("ru8", trailing_bytes=2, offset=0)],
}


@pytest.mark.parametrize("name", SEEDS)
@pytest.mark.parametrize("inputs", [100, pytest.param(None, marks=pytest.mark.long)])
def test_fuzzed_files_are_read_or_refused(tmp_path, name, inputs):
    (tmp_path / "r.sigmf-data").write_bytes(WORDS)

    def read(path, rng):
        if name == "r.mat" and rng.random() < 0.4:
            assert read_matrix(path).n > 0
            return
        with open_capture(path, lengths=(LENGTH,), column=rng.choice([None, 1, "all"])) as capture:
            values = capture.read(0, capture.count)
        assert len(values) == capture.count > 0
        assert np.isfinite(values).all()

    fuzz(read, SEEDS[name], tmp_path / name, inputs=inputs)
