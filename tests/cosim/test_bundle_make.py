"""A bundle's makefile, run as on a machine without Python, and on planted faults."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from readchan import cosim
from readchan.cosim import Stimulus, tools
from readchan.cosim.bundle.files import bundle_files
from readchan.study import generate, load_design
from support import legal
from support.c_model import STRICT
from support.configurations import random_ldpc
from support.cores import BUNDLES, CASES, bundle_design, bundles, require
from support.decoder_options import any_decoder_arithmetic
from support.shell import octave_environment, path_without_python, shared_runtime

LONG = pytest.mark.long
FOLDER = Path("a folder")


@pytest.fixture
def make(small, tmp_path_factory):
    """Runs the makefiles in ``FOLDER``. Gives whether they passed, and what they printed."""
    require("verilator")
    require("icarus")
    store = tmp_path_factory.getbasetemp()
    environment = {"PATH": path_without_python(store), "OBJCACHE": shared_runtime(store)}

    def run(*words, **variables):
        files = [f"-f{file.name}" for file in sorted(FOLDER.glob("*.mk"))]
        done = subprocess.run(
            ["make", *files, "VERILATOR_OPT=-O0", *words],
            cwd=FOLDER,
            env=environment | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        return done.returncode == 0, done.stdout

    return run


def bundle(small, name, prefix="acme"):
    design, core = bundle_design(small, name)
    generate(design, core, FOLDER, name=prefix)
    return f"{prefix}_{core}"


def passing(result):
    assert result[0], result[1]
    return result[1]


def failing(result):
    assert not result[0], result[1]
    assert "PASS" not in re.findall(r"(?m)^\w+", result[1])
    return result[1]


def plant(name, pattern, replacement):
    """An edit that leaves the file's date as it was. Returns a function that undoes it."""
    file = FOLDER / name
    text, dates = file.read_text(), file.stat()
    changed, count = re.subn(pattern, replacement, text, count=1)
    assert count
    file.write_text(changed)
    os.utime(file, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    return lambda: file.write_text(text)


def assert_varied(output):
    """The random sectors must reach saturation, and both of the decoder's verdicts."""
    (verdict,) = re.findall(r"PASS: the RTL equals.*", output)
    counts = {word: int(count) for count, word in re.findall(r"(\d+) (\w+)", verdict)}
    assert counts["sectors"] == 40
    assert 4 < counts.get("converged", 5) < 36
    return counts


@pytest.mark.parametrize("name", bundles())
def test_the_c_passes_and_equals_the_rtl(small, make, name):
    bundle(small, name)
    output = passing(make("c", "dpi"))
    assert "PASS: the C model" in output
    assert "warning" not in output.lower()
    counts = assert_varied(output)
    # With two checks on each bit, this page's posteriors cannot saturate.
    assert "encoder" in name or name in ("writer", "page") or counts["saturated"]


@LONG
@pytest.mark.parametrize("name", BUNDLES)
def test_the_other_targets_pass_and_so_do_the_sanitizers(small, make, name):
    bundle(small, name)
    sanitize = "CFLAGS=-fsanitize=address,undefined -fno-sanitize-recover=all"
    assert passing(make("lint", "icarus", "c", sanitize)).count("\nPASS") == 2


@LONG
@pytest.mark.parametrize(
    ("preset", "name"), [*(("pmr-512", name) for name in CASES), ("tdmr-2d", "ldpc")]
)
def test_the_presets_pass(make, preset, name):
    generate(load_design(preset), name, FOLDER)
    assert_varied(passing(make("c", "dpi", "VERILATOR_OPT=-O1")))


@LONG
@pytest.mark.parametrize("seed", range(12))
def test_a_decoder_with_any_arithmetic_passes(make, seed):
    @legal.until_accepted
    def any_core(rng):
        p = random_ldpc(rng, code=legal.any_code(rng, (1, 2, 4)))
        return cosim.ldpc_core(any_decoder_arithmetic(rng, p), lanes=1)

    core = any_core(rng := np.random.default_rng(seed))
    p = core.parameters
    stimulus = Stimulus({"llr": legal.any_sectors(rng, p.channel_llr, 9, p.code.n)})
    FOLDER.mkdir()
    for name, text in bundle_files(core, stimulus, prefix="acme", clock_mhz=100).items():
        (FOLDER / name).write_text(text)
    assert passing(make("c", "dpi", "lint")).count("\nPASS") == 2


def test_the_manuals_program_runs(small):
    bundle(small, "ldpc")
    page = (Path(__file__).parents[2] / "docs" / "c-model.md").read_text(encoding="utf-8")
    (FOLDER / "main.c").write_text(re.findall(r"(?s)```c\n(.*?)```", page)[0])
    tools.run(["cc", "-std=c99", *STRICT, "main.c", "acme_ldpc.c", "-o", "main"], FOLDER)
    assert tools.run(["./main"], FOLDER).endswith("posterior after layer 2\nconverged: 1\n")


def test_bundles_share_a_folder(small, make):
    tops = [bundle(small, "fir", prefix) for prefix in ("acme", "other")]
    before = set(FOLDER.iterdir())
    assert passing(make("c", "icarus")).count("\nPASS") == 4
    assert {path.name for path in set(FOLDER.iterdir()) - before} == {f"{t}_build" for t in tops}
    passing(make("clean"))
    assert set(FOLDER.iterdir()) == before


def test_each_fault_fails_the_targets_that_use_its_file(small, make):
    top = bundle(small, "fir")
    passing(make("c", "dpi", "icarus", "lint"))
    again = passing(make("dpi", "SEED=7", "SECTORS=9"))
    assert ("Building" in again, "seed 7, 9 sectors" in again) == (False, True)

    undo = plant(f"{top}.c", r"\+ power_of_two\(bits - 1\)", "")
    assert "the vectors have" in failing(make("c"))
    assert "the C model has" in failing(make("dpi"))
    passing(make("icarus"))
    undo()

    undo = plant(f"{top}.v", r"assign o_data_sample = ", r"\g<0>8'h1 | ")
    assert "the C model has" in failing(make("dpi"))
    assert "FAIL" in failing(make("icarus"))
    passing(make("c"))
    undo()

    plant(f"{top}.c", "#define NONE", r"static int unused;\n\g<0>")
    assert "unused" in failing(make("lint"))


@pytest.mark.parametrize(
    ("stream", "pattern", "replacement", "told"),
    [
        ("m_axis", r"(?m)[0-7]$", "f", "the vectors have"),
        ("m_axis", r"^0", "1", "tlast is wrong"),
        ("m_axis", r"\w+\n$", "", "ends too soon"),
        ("m_axis", r"(\w+\n)$", r"\1\1", "too many beats"),
        ("m_axis", r"^0.", "0x", "no beat"),
        ("s_axis", r"^0..", "040", "refuses the sector"),
    ],
)
def test_a_fault_in_a_vector_fails_the_c(small, make, stream, pattern, replacement, told):
    plant(f"{bundle(small, 'fir')}_{stream}.hex", pattern, replacement)
    assert told in failing(make("c"))


@LONG
@pytest.mark.parametrize(
    ("name", "ending", "pattern", "replacement", "told"),
    [
        # Only in saturation, and only with settings that the design does not have.
        ("ldpc", ".c", r"size = clip\(room .*", "(void)room;", "the C model has"),
        ("ldpc", ".c", r"settings->offset;", "0;", "the C model has"),
        (
            "channel",
            ".c",
            r"\* settings->feedback_scale",
            "* 16 + 0 * !settings",
            "the C model has",
        ),
        ("bcjr", ".c", r"WARM_UP 4", "WARM_UP 5", "the C model has"),
        ("sova", ".c", r"gap < 0 \? upper", "gap <= 0 ? upper", "the C model has"),
        ("page", ".c", r"input->erased\[place\]", "0", "the C model has"),
        ("encoder", ".c", r"\(i \+ rotation\)", "(i + 2 * rotation)", "the C model has"),
        ("ldpc", ".v", r"assign m_axis_tuser = ", r"\g<0>16'h100 | ", "converged in beat"),
        ("fir", ".v", r"assign o_last = .*;", "assign o_last = 0;", "tlast"),
        ("fir", ".v", r"assign m_axis_tvalid = .*;", "assign m_axis_tvalid = 0;", "stuck"),
        ("fir", ".v", r"assign m_axis_tvalid = .*;", "assign m_axis_tvalid = 1;", "in_reset"),
    ],
)
def test_the_random_sectors_find_a_fault(small, make, name, ending, pattern, replacement, told):
    plant(bundle(small, name) + ending, pattern, replacement)
    assert told in failing(make("dpi"))


@LONG
def test_the_assertions_find_a_word_that_changes_while_it_waits(small, make):
    # The scoreboard looks only at the beats that move, and those stay right.
    plant(bundle(small, "fir") + ".v", "assign o_data_sample = ", r"\g<0>!o_ready ? 0 : ")
    output = failing(make("dpi"))
    assert ("m_axis_offer_stays" in output, "the C model has" in output) == (True, False)


@LONG
def test_the_scoreboard_binds_into_another_bench(small, make):
    top = bundle(small, "channel")
    bind = f'bind {top} {top}_scoreboard #(.TRACE_FILE("trace.txt")) scoreboard (.*);'
    # The Verilog bench becomes the user's own. It writes a register, and knows of no scoreboard.
    bench = (FOLDER / f"{top}_tb.v").read_text().replace(f"{top}_tb;", f"{top}_dpi_tb;\n{bind}")
    (FOLDER / f"{top}_dpi_tb.sv").write_text(bench)
    passing(make("dpi"))
    trace = (FOLDER / "trace.txt").read_text()
    assert trace.count("sum: ") == 3
    assert re.search(r"(?m)^posterior pass=0 iteration=0 layer=2:( -?\d+){48}$", trace)
    plant(f"{top}.c", "output->iterations = 0", "output->iterations = 1")
    passed, output = make("dpi")
    assert (passed, "iterations in beat 0: the C model has" in output) == (False, True)


@LONG
def test_fusesoc_runs_the_random_sectors_too(small):
    require("verilator")
    command = ["fusesoc", "--cores-root", FOLDER, "run", "--target", "dpi", bundle(small, "ldpc")]
    homes = {f"XDG_{kind}_HOME": str(Path.cwd()) for kind in ("CACHE", "CONFIG", "DATA")}
    assert_varied(tools.run(command, Path(), environment=homes))


@pytest.fixture
def octave():
    """The variables under which the makefile finds Octave."""
    if not (variables := octave_environment()):
        reason = "Octave or its mkoctfile was not found; `make octave` installs them"
        (pytest.fail if os.environ.get("READCHAN_REQUIRE_SIMULATORS") else pytest.skip)(reason)
    return variables


@LONG
@pytest.mark.parametrize("name", BUNDLES)
def test_the_mex_example_runs_in_octave_and_can_fail(small, make, octave, name):
    top = bundle(small, name)
    assert "PASS: the MEX function" in passing(make("mex", **octave))
    plant(f"{top}_m_axis.hex", r"(?m).$", lambda digit: "01"[digit[0] == "0"])
    assert "differs" in failing(make("mex", **octave))


@LONG
def test_the_mex_function_checks_its_arguments(small, make, octave):
    bundle(small, "bcjr")
    passing(make("mex", **octave))
    refusals = {
        "y": "call it as",
        "y, y, struct(), 1": "call it as",
        "y', y'": "needs a column of 49",
        "y, y(:, 1)": "as many sectors",
        "y + 0.5, y": "holds 1.5",
        "y, 32 * y": "from -32 to 31",
        "nan * y, y": "integers from",
        "i * y, y": "real matrix",
        "sparse(y), y": "real matrix",
        "{y}, y": "real matrix",
        "ones(49, 1, 2), y": "real matrix",
        "y, y, 3": "one struct",
        "y, y, struct('noise', 1)": "noise is no setting",
        "y, y, struct('target', 1)": "must hold 2 words",
        "y, y, struct('noise_scale', -1)": "from 0 to",
    }
    script = "y = ones(49, 2); f = @acme_bcjr_mex;" + "".join(
        f"try, f({call}); disp('accepted'); catch e, disp(e.message); end;" for call in refusals
    )
    script += """
        [a, trace] = f(y, y);
        assert(isequal(a, f(int8(y), y > 0, f())));
        assert(isequal(a.llr(:, 1), f(y(:, 1)', y(:, 1)).llr));
        assert(~isequal(a, f(y, y, struct('noise_scale', 3))));
        assert(isequal(size(f(y(:, []), y(:, [])).llr), [48 0]));
        assert(strcmp(trace(end).signal, 'extrinsic') && trace(end).sector == 1);
        disp('done');"""
    program = shutil.which("octave", path=octave["PATH"])
    command = [program, "--no-window-system", "--norc", "--no-history", "--eval", script]
    lines = tools.run(command, FOLDER, environment=octave).splitlines()
    assert lines[-1] == "done"
    for told, line in zip(refusals.values(), lines[-len(refusals) - 1 : -1], strict=True):
        assert told in line
