import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from readchan.cli.app import COMMANDS
from readchan.cosim import tools
from support.commands import readchan, start
from support.cores import require

POINT_FIELDS = {"snr_db", "frames", "frame_errors", "bits", "bit_errors", "raw_bits"}
POINT_FIELDS |= {"raw_bit_errors", "undetected_errors", "mean_iterations", "seconds"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    assert "Usage" in readchan(command, "--help").out


def test_the_main_job(small):
    require("icarus")
    design = small.rename("<b>$x^$ & co.toml")
    done = readchan("run", design, "--out", "job", "--sim", "icarus", "--workers", 2, "--json")
    result = done.json
    stages = "Setting up .*golden curve .*fixed curve .*Filling in .*Checking ldpc.*the report"
    assert re.search(stages, done.err, re.DOTALL)
    assert not re.search(r"at [\d.]+ dB$", done.err, re.MULTILINE)
    assert {point["model"] for point in result["points"]} == {"golden", "fixed"}
    assert abs(result["loss_db"]) < 0.5
    assert [(check["core"], check["mismatches"]) for check in result["checks"]] == [
        ("ldpc", 0),
        ("bcjr", 0),
        ("sova", 0),
    ]
    assert all(Path(file).is_file() for file in result["files"])
    page = Path("job/report.html").read_text()
    assert "<h1>&lt;b&gt;$x^$ &amp; co</h1>" in page
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 4
    for source in sources:
        svg = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
        assert ElementTree.fromstring(svg).tag.endswith("svg")


def test_without_simulators_the_main_job_uses_amaranths_and_says_so(small, monkeypatch):
    monkeypatch.setattr(tools, "find", lambda program: None)
    done = readchan(
        "run", small, "--set", "code=", "--set", "channel.sector_bits=40", "--workers", 1
    )
    assert "Amaranth's own simulator" in done.err
    assert "micromamba" in done.err
    assert re.search(r"bcjr +amaranth .* 0\n", done.out)


def test_simulate_sweeps_and_plots(small):
    sweep = ("--sweep", "decoder.iterations=1,4", "--snr", "3:4:0.5,30", "--max-frames", 640)
    points = readchan("simulate", small, *sweep, "--out", "r.csv", "--json").json["points"]
    assert [point["snr_db"] for point in points] == [3, 3.5, 4, 30] * 2
    assert points[0].keys() >= POINT_FIELDS
    assert points[4]["sweep"] == {"decoder.iterations": 4}
    table = readchan("merge", "r.csv").out
    assert "small fixed, decoder.iterations=4; SNR is Eb/N0" in table
    assert "< 5.7e-03" in table  # 1 - 0.025^(1/640)
    for name, magic in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        readchan("plot", "r.csv", "--out", f"curve.{name}", "--title", r"$\nothing$")
        assert Path(f"curve.{name}").read_bytes().startswith(magic)
    assert "no errors: upper bound" in Path("curve.svg").read_text()
    assert "Eb/N0" in Path("curve.svg").read_text()
    for kind in ("ber", "iterations", "bursts"):
        assert readchan("plot", "r.csv", "--kind", kind, "--snr", 3).out == "r.png\n"


def test_rtl_and_fixed_count_the_same(small):
    require("verilator")
    words = ("simulate", small, "--snr", 4, "--max-frames", 500, "--min-errors", 0, "--json")
    (fixed,), (rtl,) = (
        readchan(*words, "--model", model).json["points"] for model in ("fixed", "rtl")
    )
    assert fixed["frame_errors"]
    assert all(fixed[name] == rtl[name] for name in POINT_FIELDS - {"seconds"})


def test_a_planted_fault_fails_verify(small):
    require("icarus")
    readchan("generate", small, "--core", "ldpc", "--out", ".", "--name", "mine")
    words = (
        "verify",
        small,
        "--core",
        "ldpc",
        "--sim",
        "icarus",
        "--seed",
        7,
        "--rtl",
        "mine_ldpc.v",
        "--json",
    )
    assert readchan(*words).json["checks"][0]["values_compared"] >= 4 * 48
    verilog = Path("mine_ldpc.v")
    verilog.write_text(verilog.read_text().replace(" < ", " > "))
    done = readchan(*words, status=1)
    assert done.json["checks"][0]["mismatches"]
    assert re.search(
        r"seed 7.*sector \d+.*position \d+: fixed gives -?\d+, RTL gives -?\d+", done.err
    )
    assert "$enddefinitions" in Path("mismatch_ldpc.vcd").read_text()


def test_replay_runs_exactly_the_failed_sectors(small):
    require("icarus")
    words = ("simulate", small, "--snr", 4, "--max-frames", 40, "--out", "r.csv", "--json")
    (point,) = readchan(*words).json["points"]
    (check,) = readchan("verify", "--replay", "r.csv", "--sim", "icarus", "--json").json["checks"]
    assert (check["core"], check["frames"], check["mismatches"]) == (
        "channel",
        point["frame_errors"],
        0,
    )
    assert check["frames"]


def test_a_replay_of_no_failures_is_no_pass(small):
    readchan("simulate", small, "--snr", 12, "--max-frames", 4, "--out", "r.csv")
    assert "no failed sectors" in readchan("verify", "--replay", "r.csv", status=2).err


def test_verify_runs_each_simulator_that_is_named(small):
    require("icarus")
    words = ("--core", "encoder", "--sim", "icarus", "--sim", "amaranth", "--json")
    checks = readchan("verify", small, *words).json["checks"]
    assert [check["simulator"] for check in checks] == ["icarus", "amaranth"]


def test_code_info_and_convert(small):
    facts = readchan("code", "info", "wifi-648", "--json").json
    assert [facts[key] for key in ("n", "m", "k", "edges", "rank", "girth")] == [
        648,
        108,
        540,
        2376,
        108,
        6,
    ]
    readchan("code", "convert", "wifi-648", "--out", "h.alist")
    assert readchan("code", "info", "h.alist", "--json").json == facts
    assert "8-cycles" in readchan("code", "info", small, "--cycles", 8).out


def test_analyze_equalizer():
    words = (
        "analyze",
        "equalizer",
        "pmr-512",
        "--set",
        "channel.channel_density=1.3598",
        "--snr",
        8.8,
    )
    result = readchan(*words, "--json").json
    assert result["target"] == pytest.approx([1, 0.567, -0.03, -0.048], abs=0.003)
    assert len(result["taps"]) == 21
    assert "Ei/(N0 + M0)" in readchan(*words).out


def test_show_prints_a_design_file(small):
    Path("full.toml").write_text(readchan("show", "pmr-512").out)
    assert readchan("show", "full.toml", "--json").json["samples_per_sector"] == 4608 + 3 + 20


def test_presets_doctor_and_reproduce(small):
    assert "pmr-4k" in readchan("presets").out
    found = {tool["name"]: tool["found"] for tool in readchan("doctor", "--json").json["tools"]}
    assert found["icarus"] == bool(tools.find("iverilog"))
    claims = readchan("reproduce", "worked-example", "--json").json["claims"]
    assert {"name", "published", "measured", "verdict"} <= claims[0].keys()
    assert "at least 0.5" in readchan("reproduce", "--list").out


@pytest.mark.long
def test_synth(small):
    area = readchan("synth", small, "--core", "ldpc", "--json").json
    routed = readchan(
        "synth", small, "--core", "ldpc", "--route", "--device", "LFE5U-25F", "--json"
    ).json
    assert min(area["luts"], area["flip_flops"], area["brams"], routed["fmax_mhz"]) > 0
    assert area["cycles_per_iteration"] >= 18


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate pmr-51", "did you mean pmr-512"),
        ("simulate pmr-512 --snr 9:8:1", "never reaches"),
        ("simulate pmr-512 --snr nan", "no list of SNRs"),
        ("simulate pmr-512 --set decoder.iteration=5", "iterations"),
        ("simulate pmr-512 --sweep decoder.iterations", "no sweep"),
        ("simulate pmr-512 --set detector.max_star=exact", 'nearest .* "table"'),
        ("generate pmr-512 --core ldpc --set hardware.lanes=48", "nearest that does is 32"),
        ("generate pmr-512 --set decoder.rule=sum-product", "normalized-min-sum"),
        ("generate pmr-512 --core bcjr --name a;b", "cannot name a Verilog module"),
        ("generate awgn-512 --core sova", "its cores are ldpc, encoder"),
        ("generate pmr-512 --core ldpc --set decoder.schedule=flooding", '"layered"'),
        ("verify", "name a design"),
        ("verify pmr-512 --core ldcp", "ldpc"),
        ("synth pmr-512 --family xc7 --route", "only ECP5"),
        ("synth pmr-512 --device LFE5U-25F", "add --route"),
        ("verify --replay r.csv --frames 9", "leave out"),
        ("analyze exit pmr-512 --samples 100000", "goes with --asymptotic"),
        ("code convert small.toml --out h.npz --positions small.toml", "named twice"),
        ("simulate small.toml --max-frames 1 --capture c.npy --capture-bits small.toml", "twice"),
        ("plot absent.csv", "absent.csv"),
        ("code info absent.alist", "absent.alist"),
        ("analyze equalizer awgn-512", r"no \[equalizer\]"),
        ("reproduce nothing", "the groups are"),
    ],
)
def test_bad_input_gets_one_plain_message_and_writes_nothing(small, words, message):
    done = readchan(*words.split(), "--json", status=2)
    assert re.fullmatch(f"readchan: .*{message}.*\n", done.err)
    assert (done.out, list(Path().iterdir())) == ("", [Path(small.name)])


def test_simulating_loads_no_hardware_or_plotting_package(small, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    imports = start("simulate", small, "--max-frames", 1).communicate()[1]
    assert "numba" in imports
    assert not re.search(r"\| +(amaranth|cocotb|matplotlib|distributed)$", imports, re.MULTILINE)
