import os
import pickle
import threading
import tracemalloc
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io

from readchan.files.captures import open_capture, read_bits, text
from readchan.files.captures.writing import SectorWriter, format_for
from readchan.golden import InputError
from support.fuzzing import fuzz

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LENGTH = 24
WORDS = np.random.default_rng(0).integers(-32, 32, (3, LENGTH))
SECTORS = WORDS / 16
SIGNAL = SECTORS.ravel()
TIMES = np.arange(len(SIGNAL)) * 2.5e-10 - 1e-8


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, np.ravel(row))) + "\n" for row in rows)


def saved(save, *values, **named):
    save(file := BytesIO(), *values, **named)
    return file.getvalue()


COLUMN, ROWS, TIMED = as_text(SIGNAL), as_text(SECTORS), as_text(zip(TIMES, SIGNAL, strict=True))
TWO_CHANNELS = "Time,CH1,CH2\n" + as_text(zip(TIMES, -SIGNAL, SIGNAL, strict=True))
HEX = "".join(f"{word & 63:02x}\n" for word in WORDS.ravel())
SETTINGS = ["Record Length,72,", "Sample Interval,2.5e-10,", "Source,CH1,"] + [",,"] * 69

SAME = {
    "column": COLUMN,
    "rows": ROWS,
    "sectors-in-columns": as_text(SECTORS.T, " "),
    "one-line": as_text([SIGNAL], ", "),
    "wrapped": as_text(np.split(SIGNAL, range(10, 72, 10)), " "),
    "list": str(SIGNAL.tolist()),
    "crlf-and-blank-lines": ROWS.replace("\n", "\r\n\r\n"),
    "byte-order-mark": COLUMN.encode("utf-8-sig"),
    "utf-16": TIMED.encode("utf-16"),
    "utf-16-unmarked": ("Zeit µs,U\n" + TIMED).encode("utf-16-be"),
    "capitals": "TIME,VOLT\n" + TIMED.upper(),
    "title": "Head 3\nZone 12 of 30\n\n" + COLUMN,
    "comments": "# made by 3 heads\n" + ROWS.replace("\n", " # good\n"),
    "scope": "Model,MSO54\nRecord Length,72\nx-axis,1\nsecond,Volt\n" + TIMED,
    "scope-counting": "X,CH1,Start,Increment,\nSequence,Volt,-6e-3,1e-5\n"
    + "".join(f"{at},{value},\n" for at, value in enumerate(SIGNAL)),
    "scope-settings-beside": "".join(
        f"{left},{line}\n" for left, line in zip(SETTINGS, TIMED.split(), strict=True)
    ),
    "time-of-day": "Points,72\n" + "".join(f"12:00:{at:02},{v}\n" for at, v in enumerate(SIGNAL)),
    "time-last": as_text(zip(SIGNAL, TIMES, strict=True), "\t"),
    "semicolons": TIMED.replace(",", ";").replace(".", ","),
    "tabs-and-decimal-commas": ROWS.replace(",", "\t").replace(".", ","),
    "decimal-commas-alone": COLUMN.replace(".", ","),
    "quoted-decimal-commas": as_text(np.char.replace(np.char.mod('"%s"', SECTORS), ".", ",")),
    "data-frame": ","
    + as_text([range(LENGTH)])
    + "".join(f"{at},{row}\n" for at, row in enumerate(ROWS.split())),
    "npy": saved(np.save, SECTORS),
    "npy-by-column": saved(np.save, np.asfortranarray(SECTORS.astype(">f4"))),
    "npy-timed": saved(np.save, np.array([TIMES, SIGNAL])),
    "npz": saved(np.savez_compressed, time=TIMES, ch1=SIGNAL, rate=4e9),
    "mat": saved(io.savemat, {"x": SECTORS, "fs": 4e9}),
    "mat-sectors-in-columns": saved(io.savemat, {"x": SECTORS.T}, do_compression=True),
    "mat-structure": saved(io.savemat, {"trace": {"data": SIGNAL, "axis": TIMES}}),
}


@pytest.fixture
def read(tmp_path):
    def from_content(content, name="capture", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_capture(path, lengths=(LENGTH,), **options) as capture:
            # In pieces that fit neither rows nor columns.
            pieces = [capture.read(at, 31) for at in range(0, capture.count, 31)]
        return np.concatenate(pieces).tolist()

    return from_content


@pytest.mark.parametrize("name", SAME)
def test_a_capture_reads_the_same_however_it_was_saved(read, name):
    assert read(SAME[name]) == SIGNAL.tolist()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (WORDS.astype("i1").tobytes(), {"file_format": "int8"}),
        (WORDS.astype("<i2").tobytes(), {"name": "c.I16"}),
        (WORDS.astype(">i2").tobytes(), {"file_format": "int16-be"}),
        (WORDS.astype("<f4").tobytes(), {"name": "c.float32"}),
        (HEX, {"word_bits": 6}),
        ("// s6/5\n" + HEX.upper(), {"usual_word_bits": [6]}),
        (" ".join(f"0x{word & 0xFFFF:04x}" for word in WORDS.ravel()), {}),
        (as_text(enumerate(WORDS.ravel())), {}),
    ],
    ids=range(8),
)
def test_words_keep_their_signs(read, content, options):
    assert read(content, **options) == WORDS.ravel().tolist()


@pytest.mark.parametrize(
    ("content", "message", "cure", "expected"),
    [
        (TWO_CHANNELS, "--column", {"column": "ch2"}, SIGNAL),
        (TWO_CHANNELS, "--column", {"column": "2"}, -SIGNAL),
        (as_text(SIGNAL.reshape(-1, 2)), "--column all", {"column": "all"}, SIGNAL),
        (saved(np.savez, a=-SIGNAL, b=SIGNAL), "a, b.*--variable", {"variable": "B"}, SIGNAL),
        (HEX, "--word-bits", {"word_bits": 8}, WORDS.ravel() % 64),
        (WORDS.astype("i1").tobytes(), "--format", {"file_format": "int8"}, WORDS.ravel()),
        ("1,5\n-2,25\n3,5\n", "decimal-comma", {"file_format": "decimal-comma"}, [1.5, -2.25, 3.5]),
        ("1,5\n-2,25\n3,5\n", "--column N", {"column": "2"}, [5, 25, 5]),
        (
            "1,500\t1\n-25\t9\n",
            "thousands",
            {"file_format": "decimal-comma", "column": "1"},
            [1.5, -25],
        ),
    ],
    ids=range(9),
)
def test_an_ambiguous_file_says_what_to_add(read, content, message, cure, expected):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **cure) == list(expected)


def with_cell(content, line, cell, new):
    rows = [row.split(",") for row in content.split()]
    rows[line - 1][cell] = new
    return as_text(rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# only a remark\n", "empty"),
        ("Time,Volt\n", "no rows of numbers"),
        (with_cell(COLUMN, 50, 0, "NaN"), "line 50 holds 'NaN'"),
        (with_cell(ROWS, 1, 0, "-inf"), "line 1 holds '-inf'"),
        (with_cell(COLUMN, 1, 0, "#DIV/0!"), "line 1: '#DIV/0!'"),
        (with_cell(COLUMN, 7, 0, "1.#INF"), "line 7: '1.#INF'"),
        (with_cell(ROWS, 1, 3, "x"), "line 1: 'x'"),
        (with_cell(ROWS, 2, 3, ""), "line 2: a cell is empty"),
        (with_cell(TIMED, 1, 1, "n/a"), "line 1: 'n/a'"),
        (with_cell(TIMED, 9, 1, ""), "line 9 has 1 cells"),
        (TIMED.replace("\n", "V\n"), "like a time"),
        (ROWS[:-30], "no whole number of sectors"),
        (saved(np.save, np.where(SIGNAL[40] == SECTORS, np.inf, SECTORS)), "value .* is inf"),
        (saved(np.save, SECTORS)[:-8], "cut short"),
        (saved(np.save, SECTORS.reshape(3, 2, 12)), "shaped"),
        (saved(np.save, SECTORS[:0]), "empty"),
        (saved(np.save, SECTORS * 1j), "real numbers"),
        (saved(np.save, np.array([{}, {}])), "pickled"),
        (pickle.dumps(SECTORS), "pickle"),
    ],
    ids=range(20),
)
def test_the_message_names_the_damage(read, content, message):
    with pytest.raises(InputError, match=f"capture: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("top", "content"),
    [
        *(
            (top, COLUMN)
            for top in ["0.5x", "-0.5 V", "O.5", "1.2.3", "--1", "?", "0.5x\n0.7y\n1e"]
        ),
        *((top, TIMED) for top in ["0.1x,0.5", "x,0.5", "x,0.5\ny,-0.25"]),
        *((top, HEX) for top in ["xx", "3g", "g3"]),
        ("about 0.5", COLUMN),
        ("1.5x,2.5x,3.5x", ROWS),
        ("1,2,3", as_text(np.tile(WORDS.ravel(), (3, 1)).T)),
        ("Record Length,72,,-1e-8,0.5x", SAME["scope-settings-beside"]),
    ],
    ids=range(17),
)
def test_a_row_that_may_be_data_is_not_skipped_in_silence(read, top, content):
    options = {"word_bits": 6} if content == HEX else {"column": 3} if top == "1,2,3" else {}
    expected = WORDS.ravel() if options else SIGNAL
    more = " and . more were" if "\n" in top else " was"
    with pytest.warns(UserWarning, match=rf"capture: line 2 \(.*\){more} skipped as a title"):
        assert read(f"Head A\n{top}\n{content}", **options) == expected.tolist()


def test_a_missing_value_in_a_single_column_is_not_skipped_in_silence(read):
    with pytest.warns(UserWarning, match="missing values"):
        assert read('volts\n0.5\n""\n-1.5\n') == [0.5, -1.5]


def test_a_first_row_that_rises_is_not_skipped_in_silence(read):
    with pytest.warns(UserWarning, match="first row rises evenly"):
        assert read("0.5,0.75,1\n" + as_text(SECTORS.T)) == SIGNAL.tolist()


@pytest.mark.parametrize(
    "top",
    ["CH1", "x1", "y", "2024-03-01 12:00:05", "10 GS/s capture", "-----", "Volts (1e-3)", "µV"],
)
def test_an_ordinary_title_draws_no_warning(read, top):
    assert read(f"{top}\n{COLUMN}") == SIGNAL.tolist()


@pytest.mark.parametrize("top", ["0110x01101", "011", "O" + "01" * 11 + "1"])
def test_a_damaged_row_of_known_bits_is_not_skipped_in_silence(tmp_path, top):
    bits = 1 * (WORDS < 0)
    (path := tmp_path / "bits").write_text(f"{top}\n{as_text(bits, '')}")
    with pytest.warns(UserWarning, match="line 1 .* skipped as a title"):
        assert read_bits(path, [LENGTH]).tolist() == bits.tolist()


@pytest.mark.parametrize(
    ("header", "column", "sign", "note"),
    [
        ("x-axis,1,2\nsecond,Volt,Volt", 2, 1, "took the column named 2, which is number 3"),
        ("x-axis,1,2\nsecond,Volt,Volt", 1, -1, "took the column named 1, which is number 2"),
        ("x-axis,1,3", 2, -1, "no column is named 2; took number 2, named '1'"),
        ("0,1,2", 2, 1, "took the column named 2, which is number 3"),
    ],
)
def test_a_columns_name_wins_over_its_number(read, header, column, sign, note):
    with pytest.warns(UserWarning, match=note):
        values = read(TWO_CHANNELS.replace("Time,CH1,CH2", header), column=column)
    assert values == (sign * SIGNAL).tolist()


def test_settings_do_not_name_columns(read):
    assert read("Probe,2,2\nScale,0.5,2\n" + TWO_CHANNELS, column=2) == (-SIGNAL).tolist()


def test_a_named_column_of_a_wide_table_is_no_row(read):
    assert read("u,v,w\n0.5,-1,2\n7,0.25,1\n", column="v") == [-1, 0.25]


@pytest.mark.parametrize("separator", [",", "; ", " "])
def test_an_endless_line_is_read_in_pieces(read, monkeypatch, separator):
    monkeypatch.setattr(text, "MAX_LINE_CHARACTERS", 100)
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", 64)
    assert read("Volts\n" + as_text([SIGNAL], separator)) == SIGNAL.tolist()
    with pytest.raises(InputError, match="limit"):
        read(as_text([SIGNAL, SIGNAL], separator))


def test_a_pipe_can_be_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[ROWS]).start()
    with open_capture(pipe, lengths=(LENGTH,)) as capture:
        assert capture.read(0, 1000).tolist() == SIGNAL.tolist()


def test_memory_does_not_grow_with_the_file(tmp_path):
    np.lib.format.open_memmap(tmp_path / "c.npy", "w+", np.int16, (LENGTH, 1 << 22))
    tracemalloc.start()
    with open_capture(tmp_path / "c.npy", lengths=(LENGTH,)) as capture:
        assert len(capture.read(capture.count - 1000, 2000)) == 1000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20


@pytest.mark.parametrize("layout", ["digits", "levels", "column"])
def test_known_bits_may_be_digits_or_levels(tmp_path, layout):
    bits = (WORDS < 0).astype(int)
    forms = {"digits": as_text(bits, ""), "levels": as_text(1 - 2 * bits)}
    (path := tmp_path / "bits").write_text(forms.get(layout, as_text(bits.ravel())))
    assert read_bits(path, [LENGTH]).ravel().tolist() == bits.ravel().tolist()


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 1 << 30),
    sectors=st.integers(1, 30),
    size=st.sampled_from([1e-9, 1, 1e9]),
    suffix=st.sampled_from([".csv", ".txt", ".npy", ".float32", ".hex", ".int8", ".int16"]),
)
def test_what_is_written_reads_back_exactly(tmp_path_factory, seed, sectors, size, suffix):
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / f"written{suffix}"
    values = (size * rng.normal(size=(sectors, LENGTH))).astype(np.float32)
    if "int" in suffix or suffix == ".hex":
        values = rng.integers(-64, 64, values.shape)
    with path.open("wb") as file:
        writer = SectorWriter(file, format_for(path), remark='a,"=b"\n1 2', word_bits=7)
        for part in np.array_split(values, 2):
            writer.write(part)
        writer.finish()
    with open_capture(path, lengths=(LENGTH,), usual_word_bits=[7]) as capture:
        np.testing.assert_array_equal(capture.read(0, capture.count), values.ravel())
    if suffix == ".npy":
        np.testing.assert_array_equal(np.load(path), values)


@pytest.mark.parametrize("inputs", [500, pytest.param(None, marks=pytest.mark.long)])
def test_fuzzed_captures_are_read_or_refused(tmp_path, inputs):
    forms = [*SAME.values(), TWO_CHANNELS, HEX, as_text(1 * (WORDS < 0), "")]
    seeds = [form.encode() if isinstance(form, str) else form for form in forms]

    def read(path, rng):
        options = {
            "file_format": rng.choice([None] * 9 + ["hex", "decimal-comma", "int16", "float32"]),
            "column": rng.choice([None] * 9 + ["all", "2", "ch1"]),
        }
        if rng.random() < 0.1:
            read_bits(path, [LENGTH])
        with open_capture(path, lengths=(LENGTH,), usual_word_bits=[6], **options) as capture:
            values = capture.read(0, capture.count)
        assert len(values) == capture.count > 0
        assert np.isfinite(values).all()

    fuzz(read, seeds, tmp_path / "capture", inputs=inputs)
