"""Matrices as programs, standards and spreadsheets hold them. No reading is guessed in silence."""

from io import BytesIO

import numpy as np
import pytest
from scipy import io

from readchan.golden import InputError
from readchan.golden.codes import read_matrix
from support.fuzzing import fuzz

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FIRST = [[0, 1, 2, 3, 0, -1], [4, 0, 3, 1, 0, 0]]
SECOND = [[2, 4, 1, -1, 0, -1], [1, -1, 0, 2, 3, 0]]
DOUBLE = [[(0, 3), (1, 7), (0, 5), (2, 11)], [(4, 9), (6, 8), (3, 10), (5, 12)]]
MIXED = [[(0, 3), 1, -1, (2, 5, 11)], [4, -1, (3, 10), 5]]
CHECKS = [[1, 2, 3, 4], [5, 6, 7, 8], [1, 3, 5, 9], [2, 6, 9, 10], [4, 7, 8, 10]]
RAGGED = [[1, 2, 4], [2, 3, 5, 7], [1, 6, 7], [3, 4, 6, 8, 9]]
ADDRESSES = [[0, 411, 902, 77], [1, 650, 1013], [2, 38, 524]]


@pytest.fixture
def read(tmp_path):
    def dense(content, size=None, **options):
        path = tmp_path / "matrix"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(path, circulant_size=size, **options).to_dense().tolist()

    return dense


def expanded(shifts, size):
    def block(cell):
        turned = [np.roll(np.eye(size, dtype=int), s, 1) for s in np.ravel(cell) if s >= 0]
        return sum(turned, np.zeros((size, size), int))

    return np.block([[block(cell) for cell in row] for row in shifts]).tolist()


def of_lists(checks, length):
    return [[int(bit in check) for bit in range(1, length + 1)] for check in checks]


def table(rows, between=" ", row="{}", after="\n", block="{}", within="+"):
    def cell(value):
        return block.format(within.join(map(str, value))) if np.ndim(value) else str(value)

    return after.join(row.format(between.join(map(cell, cells))) for cells in rows)


def saved(save, *arrays, **named):
    save(file := BytesIO(), *arrays, **named)
    return file.getvalue()


def braces(rows):
    return table(rows, ", ", "  {{{}}}", ",\n")


#: Each gives the text of one named matrix.
SOURCES = {
    "c": lambda name, h: f"/* [1, 2;\n3, 4] */\nint {name}[2][6] = {{\n{braces(h)}, // end\n}};",
    "c on a line": lambda name, h: f"int {name}[M][N] = {{{table(h, ',', '{{{}}}', ',')}}};",
    "c flat": lambda name, h: f"const short {name}[2 * 6] = {{{table(h, ', ', after=', ')}}};",
    "c struct": lambda name, h: (
        f"struct {name} {{\nint Z = 5;\nint H[] = {{\n{table(h, ',')}}};}};"
    ),
    "c macro": lambda name, h: f"#define {name} {{ \\\n" + braces(h).replace("\n", "\\\n") + "}",
    "matlab": lambda name, h: f"z = 5; % size\n{name} = [ ...\n" + table(h, after="; ...\n") + "];",
    "matlab field": lambda name, h: f"code.{name} = [{table(h)}];\nn = size(code.{name}, 2);",
    "python": lambda name, h: f"{name} = np.array({h}, dtype=np.int8)\nx = f({name}[0][1] % 3)",
    "tuples": lambda name, h: f"{name}: Table = {tuple(map(tuple, h))}",
    "wrapped": lambda name, h: f"{name} = " + str(h).replace("1,", "1,\n"),
    "json": lambda name, h: f'{{"{name}": {{"z": 5, "shifts": {h}}}}}'.replace('"shifts"', '"H"'),
    "rust": lambda name, h: f"const {name}: [[i8; 6]; 2] = [\n{table(h, ', ', '&[{}],')}\n];",
    "vhdl": lambda name, h: (
        f"constant {name} : base_t(0 to 1) := ( -- 2 rows (of 6\n"
        f"  0 => {tuple(h[0])},\n  1 => {tuple(h[1])});"
    ),
    "verilog": lambda name, h: (
        f"localparam logic signed [7:0] {name} [0:1][0:5] = '{{\n"
        + braces(h).replace("{", "'{").replace("3", "8'sd3").replace("4", "8'h04")
        + "};"
    ),
    "titles": lambda name, h: f"{name}\n{table(h)}",
    "titles and sizes": lambda name, h: f"{name}:\nZ = 5\n\n{table(h, ',')}\n",
    "comments": lambda name, h: f"# {name}\n{table(h)}",
    "headers": lambda name, h: f"% {name}\n6 2 5\n\n{table(h)}\n",
}


@pytest.mark.parametrize("style", SOURCES)
def test_several_matrices_are_listed_and_one_is_taken_by_name_or_number(read, style):
    source = SOURCES[style]
    text = f"{source('first', FIRST)}\n{source('second', SECOND)}\n"
    with pytest.raises(InputError, match=r"2 matrices: 1 .*first.*, 2 .*second.*--variable"):
        read(text, 5)
    assert read(text, 5, variable="first") == expanded(FIRST, 5)
    assert read(text, 5, variable="SECOND") == expanded(SECOND, 5)
    assert read(text, 5, variable="2") == read(source("H", SECOND), 5) == expanded(SECOND, 5)
    with pytest.raises(InputError, match=r"no matrix 'third', but 1 .*first"):
        read(text, 5, variable="third")


@pytest.mark.parametrize(
    ("text", "variable"),
    [
        (f"H = {[FIRST, SECOND]}", "H[1]"),
        (f"H = {{[{table(FIRST, after=';')}], [{table(SECOND, after=';')}]}};", "H[1]"),
        (f"H(:,:,1) = [{table(FIRST)}];\nH(:,:,2) = [{table(SECOND)}];", "H(:, :, 2)"),
        (f"H = {{'1/2': {FIRST}, '2/3': {SECOND}}}", "2/3"),
        (
            f"#if A\nint H[2][6] = {{{braces(FIRST)}}};\n#else\nint H[][6] = {{{braces(SECOND)}}};",
            "2",
        ),
        (f"H =\n\n{table(FIRST)}\n\nH =\n\n{table(SECOND)}\n", "2"),
        (f"{table(FIRST)}\nAnother code\n{table(SECOND)}\n", "another code"),
        (f"0 1 2 3\n4 0 3 1\n\n{table(SECOND)}\n", "2"),
        (f"6 2 5\n{table(FIRST)}\n\n6 2 5\n{table(SECOND)}\n", "2"),
        (saved(np.savez, A=FIRST, B=SECOND), "B"),
        (saved(io.savemat, {"codes": {"A": FIRST, "B": SECOND}}), "B"),
    ],
    ids=range(11),
)
def test_other_collections_are_not_merged_either(read, text, variable):
    with pytest.raises(InputError, match="2 matrices"):
        read(text, 5)
    assert read(text, 5, variable=variable) == expanded(SECOND, 5)


def test_blocks_without_a_sign_of_being_apart_are_one_matrix_with_a_warning(read):
    text = f"{table(FIRST)}\n\n{table(SECOND)}\n"
    with pytest.warns(UserWarning, match="2 blocks of lines are read as one matrix"):
        assert read(text, 5) == expanded(FIRST + SECOND, 5)
    assert read(text, 5, variable="1") == expanded(FIRST, 5)
    titled = f"# core rows\n{table(FIRST)}\n# further rows\n{table(SECOND)}\n"
    assert read(titled, 5, variable="all") == expanded(FIRST + SECOND, 5)


def test_ranges_of_columns_are_put_side_by_side(read):
    parts = f"Columns 1 through 6\n\n{table(FIRST)}\n\nColumns 7 through 12\n\n{table(SECOND)}\n"
    assert read("H =\n\n" + parts, 5) == expanded(np.hstack([FIRST, SECOND]), 5)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [(f"H = [{table(FIRST)}] - 1;", "without the - 1"), (f"H = {FIRST}"[:-1], "closing bracket")],
)
def test_what_a_program_does_to_its_numbers_is_not_dropped_in_silence(read, text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert read(text, 5) == expanded(FIRST, 5)


SPELLINGS = {
    "plus": {"within": " + "},
    "tabs and commas": {"between": "\t", "within": ", "},
    "tabs and tight commas": {"between": "\t", "within": ","},
    "semicolons and commas": {"between": ";", "within": ","},
    "commas and semicolons": {"between": ",", "within": ";"},
    "commas and spaces": {"between": ", ", "within": " "},
    "spaces and commas": {"between": " ", "within": ", "},
    "quotes": {"between": ",", "within": ",", "block": '"{}"'},
    "parentheses": {"within": " ", "block": "({})"},
    "brackets": {"between": ", ", "within": ", ", "block": "[{}]"},
    "lists": {"between": ", ", "within": ", ", "block": "[{}]", "row": "[{}]"},
}


@pytest.mark.parametrize("shifts", [DOUBLE, MIXED], ids=["double", "mixed"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_several_shifts_in_a_block(read, shifts, spelling):
    text = table(shifts, **SPELLINGS[spelling])
    assert read(text, 13) == read("4 2 13\n" + text) == expanded(shifts, 13)


@pytest.mark.parametrize("shifts", [DOUBLE, MIXED], ids=["double", "mixed"])
def test_several_shifts_in_a_program(read, shifts):
    padded = [[[*np.ravel(cell).tolist(), -1, -1][:3] for cell in row] for row in shifts]
    for text in (
        f"H = {shifts}",
        str(shifts).replace("(", "[").replace(")", "]").replace("-1", "[]"),
        f"int H[2][4][3] = {padded};".replace("[[[", "{{{").replace("], [", "},\n{")
        .replace("]}", "}}").replace("{[", "{{").replace("]]]", "}}}"),
        "H = {" + table(shifts, ", ", after="; ", block="[{}]", within=" ") + "};",
    ):  # fmt: skip
        assert read(text, 13) == expanded(shifts, 13), text
    assert read(saved(np.save, padded), 13, variable="[:,:,:]") == expanded(shifts, 13)


@pytest.mark.parametrize("delimiter", ["\t", ",", ";", " "])
@pytest.mark.parametrize("rows", [["11 1  ", " 11 1 ", "1 1  1"], ["31  2 ", " 4 0 2", "2 1 3 "]])
def test_blank_cells_are_refused_whatever_parts_them(read, rows, delimiter):
    text = table(
        [[cell.strip() or " " * (delimiter == " ") for cell in row] for row in rows], delimiter
    )
    for content in (text, "\n".join(line.rstrip() for line in text.split("\n"))):
        with pytest.raises(InputError, match="line 1 has an empty cell"):
            read(content, 5 if "4" in content else None)


def test_blanks_at_the_ends_of_rows_count_but_uneven_spacing_does_not(read):
    with pytest.raises(InputError, match="line 2 has an empty cell"):
        read("1,1,1,\n,1,1,1\n")
    for text in ("\t" + table(FIRST, "\t"), table(FIRST, "\t\t"), table(FIRST, ",", ",{},")):
        assert read(text, 5) == expanded(FIRST, 5)


def test_spaces_that_align_numbers_part_no_blocks(read):
    shifts = [[26, 21, 1, 23, 0, 22], [18, 8, 3, 10, 5, 14]]
    assert read("26, 21,  1, 23,  0, 22\n18,  8,  3, 10,  5, 14\n", 27) == expanded(shifts, 27)


@pytest.mark.parametrize("base", [0, 1])
@pytest.mark.parametrize(("checks", "length"), [(CHECKS, 10), (RAGGED, 9)], ids=["even", "ragged"])
def test_lists_of_each_checks_bits(read, checks, length, base):
    rows, count = [[bit - 1 + base for bit in check] for check in checks], len(checks)
    widest = max(map(len, rows))
    padded = [row + [base - 1] * (widest - len(row)) for row in rows]
    headers = ["", f"{length} {count}\n", f"{count} {length}\n", f"N = {length}\nM = {count}\n"]
    for content in (
        *(header + table(rows) for header in headers),
        f"{length} {count}\n2 {widest}\n{table(rows)}",
        f"{length} {count}\n{table([map(len, rows)])}\n{table(rows)}",
        f"{length}\n{count}\n{table(padded)}",
        table([row[::-1] for row in rows], ","),
        table([[len(row), *row] for row in rows]),
        "".join(f"{at}: {table([row])}\n" for at, row in enumerate(rows, base)),
        f"checks = {rows}",
    ):
        assert read(content) == read(content, code_length=length) == of_lists(checks, length)
    for content in (f"{length} {count} {widest}\n{table(padded)}", saved(np.save, padded)):
        assert read(content, code_length=length) == of_lists(checks, length)


def test_lists_that_could_be_something_else_say_so(read):
    hamming = [[1, 2, 4, 5], [1, 3, 4, 6], [2, 3, 4, 7]]
    with pytest.warns(UserWarning, match="if these are shifts, add --circulant-size"):
        assert read(table(hamming)) == of_lists(hamming, 7)
    assert read(table(hamming), 8) == expanded(hamming, 8)
    with pytest.warns(UserWarning, match="each is taken as a bit"):
        assert read("1 2 3\n1 2 4\n1 3 4\n2 3 4\n1 2 4\n2 3 4")[0] == [1, 1, 1, 0, 1, 0]
    with pytest.raises(InputError, match=r"--circulant-size.*--code-length"):
        read("3 0 2 1\n1 4 0 2\n")


def test_an_address_table_gives_the_code_that_its_accumulator_encodes(read):
    expected = np.zeros((1080, 2160), int)
    for bit in range(1080):
        for address in ADDRESSES[bit // 360]:
            expected[(address + bit % 360 * 3) % 1080, bit] = 1
        expected[bit : bit + 2, 1080 + bit] = 1
    counted = [[len(row), *row, 0][:5] for row in ADDRESSES]
    padded = [[*row, 0][:4] for row in ADDRESSES]
    for content in (table(ADDRESSES, ","), table(padded), f"int t[3][5] = {{{braces(counted)}}};"):
        with pytest.raises(InputError, match=r"DVB address table.*--code-length"):
            read(content)
        assert np.array_equal(read(content, code_length=2160), expected)
    assert np.array_equal(read(f"2160 1080\n{table(ADDRESSES)}", code_length=2160), expected)
    for length in (1800, 2161):
        with pytest.raises(InputError, match="multiple of 360 from 2160 up"):
            read(table(ADDRESSES), code_length=length)
    with pytest.warns(UserWarning, match="checks have no user bit"):
        read(table(ADDRESSES), code_length=3600)


@pytest.mark.parametrize(
    "header",
    ["6 2\n2 6\n5", "6\n2\n5", "5\n2 6", "2 6\n# Z\n5", "30 10 5 6 2", "6 2", "5", "30 10"],
)
def test_a_header_may_take_several_lines(read, header):
    text = f"{header}\n\n{table(FIRST)}\n"
    assert read(text, 5) == expanded(FIRST, 5)
    if "5" in header and header != "5":
        assert read(text) == expanded(FIRST, 5)
        with pytest.raises(InputError, match="7 was given"):
            read(text, 7)
    else:
        with pytest.raises(InputError, match="--circulant-size"):
            read(text)


@pytest.mark.parametrize("empty", ["NaN", "nan", "np.nan", "None", "Inf"])
def test_no_value_is_an_empty_block(read, empty):
    for text in (f"B = [{table(SECOND, after=';')}];", table(SECOND, ","), str(SECOND)):
        assert read(text.replace("-1", empty), 5) == expanded(SECOND, 5)
        with pytest.raises(InputError, match=f"line 1: '{empty}'.*empty blocks are -1"):
            read(text.replace("-1", empty, 1), 5)


def test_nan_is_an_empty_block_in_an_array_too(read):
    shifts = np.where(np.array(SECOND) < 0, np.nan, SECOND)
    assert read(saved(io.savemat, {"B": shifts}), 5) == expanded(SECOND, 5)


def test_a_stack_tells_its_shape_and_how_to_slice_it(read):
    stack = np.dstack([FIRST, SECOND, FIRST])
    content = saved(io.savemat, {"S": stack})
    with pytest.raises(InputError, match=r"'S' is 2 × 6 × 3.*--variable.*'S\[:,:,0\]'"):
        read(content, 5)
    for variable in ("S[:,:,1]", "[:, :, 1]", "S(:,:,2)"):
        assert read(content, 5, variable=variable) == expanded(SECOND, 5)
    assert read(saved(np.save, [FIRST, SECOND]), 5, variable="array[1]") == expanded(SECOND, 5)
    with pytest.raises(InputError, match="must be from 0 to 2"):
        read(content, 5, variable="S[:,:,3]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"int H[][6] = {{\n#if A\n{braces(FIRST)}\n#else\n{braces(SECOND)}\n#endif\n}};", "else"),
        (f"int H[2][6] = {{\n{braces(SECOND)}}};".replace("-1", "X"), "line 2: 'X'"),
        ("0\t1,234\t7\n5\t6\t2,000\n", "'1,234' may be one number or two shifts"),
        ('0,411,"1,902",77\n1,650,13\n', "'1,902' may be one number or two shifts"),
        (table(SECOND, ",").replace("-1", "(1)"), "may be 1 or a spreadsheet's -1"),
        ("about " + table(RAGGED[::-1]), "'about' in"),
        (f"9 6\n{table([*CHECKS[:3], [2, 6, 7, 9]])}", "line 1 looks like a header"),
    ],
)
def test_what_has_two_meanings_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("inputs", [400, pytest.param(None, marks=pytest.mark.long)])
def test_fuzzed_layouts_are_read_or_refused(tmp_path, inputs):
    texts = [f"{source('a', FIRST)}\n{source('b', SECOND)}" for source in SOURCES.values()]
    texts += [table(MIXED, **spelling) for spelling in SPELLINGS.values()]
    texts += [table(CHECKS), f"9 4\n{table(RAGGED)}", table(ADDRESSES), f"6\n2\n5\n{table(FIRST)}"]
    seeds = [*map(str.encode, texts), saved(np.save, np.dstack([FIRST, SECOND]))]

    def read(path, rng):
        read_matrix(
            path,
            circulant_size=rng.choice((None, 13)),
            code_length=rng.choice((None, None, None, 2160)),
            variable=rng.choice((None, None, "1", "[:,:,1]")),
        )

    fuzz(read, seeds, tmp_path / "matrix", inputs=inputs)
