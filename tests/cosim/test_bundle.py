import re
from pathlib import Path

import pytest
from pyslang import DiagnosticEngine
from pyslang.ast import Compilation
from pyslang.syntax import SyntaxTree

from readchan.cosim import tools
from readchan.study import build_core, generate, load_design
from support.commands import readchan, start
from support.cores import CASES, assert_reviewable, bench_output, bundle_design, bundles, require


def slang_errors(files):
    compilation = Compilation()
    for file in files:
        compilation.addSyntaxTree(SyntaxTree.fromText(file.read_text(), file.name))
    errors = [found for found in compilation.getAllDiagnostics() if found.isError()]
    return DiagnosticEngine.reportAll(compilation.sourceManager, errors)


@pytest.mark.parametrize(
    ("size", "name"),
    [pytest.param("small", *each.values, marks=each.marks) for each in bundles("page")]
    + [pytest.param("pmr-512", name, marks=pytest.mark.long) for name in CASES],
)
def test_a_bundle_passes_its_own_bench_and_the_lint(small, size, name):
    require("icarus")
    require("verilator")
    design, core = bundle_design(small, name) if size == "small" else (load_design(size), name)
    folder, top = Path("bundle"), f"acme_{core}"
    files = generate(design, core, folder, name="acme", frames=3 if size == "small" else 1)
    suffixes = ".v .md .hex .sdc .lpf .core .h .c .sv .m .mk .vlt" + " .rdl" * (core == "channel")
    assert {file.suffix for file in files} == set(suffixes.split())
    listed = (folder / f"{top}.core").read_text(), (folder / f"{top}.md").read_text()
    for file in files:
        assert file.suffix in (".md", ".core") or all(file.name in text for text in listed), file
    assert "PASS" in bench_output(folder, top)
    assert "PASS" in bench_output(folder, top, "-g2012")
    sources = [file for file in files if file.suffix == ".v"]
    assert slang_errors(sources) == ""
    assert slang_errors([folder / f"{top}.v", *(f for f in files if f.suffix == ".sv")]) == ""
    for source in sources:
        assert "\n`timescale 1ns / 1ps\n" in source.read_text().partition("\nmodule ")[0] + "\n"
    lint = ["verilator", "--lint-only", "-Wall", "--language", "1364-2005", "--top-module", top]
    assert "%Warning" not in tools.run([*lint, f"{top}.vlt", f"{top}.v"], folder)
    assert_reviewable(build_core(design, core))
    verilog = (folder / f"{top}.v").read_text()
    assert all(name.startswith(top) for name in re.findall(r"(?m)^module (\S+)", verilog))
    assert not re.search(r"(?m)^\s*initial\b|^\s*reg .*=", verilog)


def table_rows(data_sheet):
    return [line.strip("| ").split(" | ") for line in data_sheet.splitlines() if line[:1] == "|"]


def test_the_data_sheet_gives_packet_lengths_and_limits(small):
    for core in ("ldpc", "channel"):
        generate(*bundle_design(small, core), ".", name="acme")
    # The code has 6 blocks of 8 bits. The target adds a tail of one sample, and three taps two.
    decoder = table_rows(Path("acme_ldpc.md").read_text())
    assert ["`s_axis`", "6", "48", "48 llr"] in decoder
    assert ["`m_axis`", "6", "48", "48 posterior"] in decoder
    receiver = table_rows(Path("acme_channel.md").read_text())
    assert ["`s_axis`", "51", "51", "51 adc"] in receiver
    assert ["`mon_raw`", "48", "48", "48 raw_llr"] in receiver
    limits = {row[1]: row[5] for row in receiver if row[0].startswith("0x")}
    wanted = {"scale": "1 to 16", "passes": "1 to 255", "taps_1": "-8192 to 8191", "identity": "–"}
    assert {name: limits[name] for name in wanted} == wanted


def test_the_data_sheet_tells_what_the_decoders_options_change(small):
    table = list(range(31)) * 4
    keys = [f"check_table={table}", 'zero_sign="negative"', 'stop_test="outputs"']
    design = load_design(small, ["equalizer.taps=3", *(f"fixed.{key}" for key in keys)])
    for core in ("ldpc", "channel"):
        generate(design, core, ".", name="acme")
        sheet = Path(f"acme_{core}.md").read_text()
        assert sheet.count("No effect, as `check_tables` is built in") == 2
        assert "0 or below means bit 1" in sheet
        assert 'passed the "outputs" test' in sheet
        assert "satisfies every check" not in sheet
        rows = {row[0].removeprefix("decoder."): row[1] for row in table_rows(sheet)}
        assert "scale" not in rows
        assert len(rows["check_tables"]) < 160


def test_a_ram_tells_each_vendor_that_it_needs_no_bypass(small):
    generate(*bundle_design(small, "ldpc"), ".", name="acme")
    (attributes,) = re.findall(r"\(\* (.*) \*\)\s+reg .* words\[", Path("acme_ldpc.v").read_text())
    wanted = {"no_rw_check = 1", 'rw_addr_collision = "no"', 'ramstyle = "no_rw_check"'}
    assert wanted < set(attributes.split(", "))


def test_the_bundles_bench_can_fail(small):
    require("icarus")
    generate(load_design(small), "bcjr", ".")
    vectors = Path("readchan_bcjr_m_axis.hex")
    lines = vectors.read_text().splitlines()
    lines[70] = f"{int(lines[70], 16) ^ 1:03x}"
    vectors.write_text("\n".join(lines))
    output = bench_output(Path(), "readchan_bcjr")
    assert "FAIL" in output
    assert "PASS" not in output


def test_the_same_design_gives_the_same_bytes_and_no_local_path(small, monkeypatch):
    files = readchan("generate", small, "--core", "channel", "--out", "first", "--json").json[
        "files"
    ]
    monkeypatch.setenv("READCHAN_CACHE_DIR", str(small.parent / "cache"))
    start("generate", small, "--core", "channel", "--out", "second").communicate()
    for file in map(Path, files):
        text = file.read_text()
        assert text == Path("second", file.name).read_text()
        assert str(small.parent) not in text
        assert ".py" not in text
