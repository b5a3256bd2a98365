"""Machines unlike a developer's: damaged caches, odd paths, tight limits and old tools."""

import os
import re
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from readchan.cosim import tools
from readchan.golden import InputError
from support.commands import messages, readchan, start
from support.cores import require

ROOT = Path(__file__).parents[1]

KERNEL = """
from readchan.numerics.jit import kernel

@kernel
def doubled(value):
    return 2 * value

print(doubled(21), sum(doubled.stats.cache_hits.values()))
"""

DAMAGE = {
    "emptied": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: data[: len(data) // 2].ljust(len(data), b"\0"),
}


def damage(files, how):
    files = [file for file in files if file.is_file()]
    assert files
    for file in files:
        file.write_bytes(DAMAGE[how](file.read_bytes()))


def python(*words, folder, **variables):
    done = subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_a_damaged_kernel_is_compiled_again_and_then_kept(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    assert python("kernels.py", folder=tmp_path) == ["42", "0"]
    for how in ("cut", "zeroed"):
        damage(tmp_path.glob("__pycache__/*.nb?"), how)
        assert python("kernels.py", folder=tmp_path) == ["42", "0"]
    assert python("kernels.py", folder=tmp_path) == ["42", "1"]


@pytest.mark.parametrize("how", [*DAMAGE, "lost"])
def test_damaged_verilog_in_the_cache_is_written_again(how, small, monkeypatch):
    monkeypatch.setenv("READCHAN_CACHE_DIR", str(small.parent / "cache"))
    readchan("generate", small, "--core", "encoder", "--out", "first")
    (cached,) = Path("cache").rglob("core.v")
    cached.unlink() if how == "lost" else damage([cached], how)
    readchan("generate", small, "--core", "encoder", "--out", "second")
    first, second = (Path(out, "readchan_encoder.v").read_text() for out in ("first", "second"))
    assert "endmodule" in first
    assert first == second


@pytest.fixture
def homeless(tmp_path):
    """No folder can be made below a file, even by root."""
    (tmp_path / "file").touch()
    (tmp_path / "tmp").mkdir()
    nowhere = str(tmp_path / "file" / "home")
    unset = {"READCHAN_CACHE_DIR": "", "NUMBA_CACHE_DIR": ""}
    return unset | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "TMPDIR": str(tmp_path / "tmp")}


def test_kernels_are_cached_with_a_read_only_install_and_home(tmp_path, homeless):
    (tmp_path / "kernels.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    assert python("kernels.py", folder=tmp_path, **homeless) == ["42", "0"]
    assert python("kernels.py", folder=tmp_path, **homeless) == ["42", "1"]


def test_a_temporary_cache_that_others_can_write_is_not_used(tmp_path, homeless):
    (tmp_path / "kernels.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    (shared := tmp_path / "tmp" / f"readchan-cache-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    assert python("kernels.py", folder=tmp_path, **homeless) == ["42", "0"]
    assert not list(shared.iterdir())


@pytest.mark.long
def test_verilog_is_written_with_a_read_only_home(small, homeless):
    process = start("generate", small, "--core", "encoder", env=os.environ | homeless)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 0


@pytest.mark.long
def test_verilog_is_written_under_a_limit_on_addresses(small):
    process = start(
        *("generate", small, "--core", "encoder", "--out", "rtl"),
        env=os.environ | {"READCHAN_CACHE_DIR": "cache"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30)),
    )
    assert "Traceback" not in process.communicate()[1]
    readchan("generate", small, "--core", "encoder", "--out", "free")
    limited, free = (Path(out, "readchan_encoder.v").read_text() for out in ("rtl", "free"))
    assert limited == free


@pytest.mark.parametrize(
    "simulator",
    ["verilated", *(pytest.param(s, marks=pytest.mark.long) for s in ("verilator", "icarus"))],
)
def test_the_caches_path_may_have_a_space(simulator, small, monkeypatch):
    require(simulator)
    monkeypatch.setenv("READCHAN_CACHE_DIR", str(small.parent / "my cache"))
    done = readchan("verify", small, "--core", "encoder", "--sim", simulator, "--json")
    assert done.json["checks"][0]["values_compared"] > 0


@pytest.mark.parametrize(
    ("said", "status", "cure"),
    [
        ("a.s: Fatal error: can't write 8 bytes: 'No space left on device'", 1, "TMPDIR"),
        ("OSError: [Errno 28] No space left on device", 0, "TMPDIR"),
        ("mmap failed to reserve\\n\\nCaused by:\\n    Cannot allocate memory", 1, "ulimit -v"),
    ],
)
def test_a_tool_that_runs_out_of_room_gives_one_line(said, status, cure, tmp_path):
    script = f'print("error: more\\n{said}"); raise SystemExit({status})'
    with pytest.raises(InputError, match=cure) as raised:
        tools.run([sys.executable, "-c", script], tmp_path)
    assert "\n" not in str(raised.value)


#: Ctrl-C at the moment when LLVM hands Numba a kernel's code, through a ctypes callback.
INTERRUPTED_COMPILER = """
import signal, sys
from numba.core.codegen import CPUCodeLibrary

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
usual = CPUCodeLibrary._object_compiled_hook

def interrupted(cls, *arguments, signals=[signal.SIGINT]):
    if signals:
        signal.raise_signal(signals.pop())
    usual(*arguments)

CPUCodeLibrary._object_compiled_hook = classmethod(interrupted)
from readchan.cli import main
sys.exit(main(["simulate", "small.toml", "--workers", "1", "--max-frames", "64"]))
"""


def test_ctrl_c_during_compilation_gives_one_line(small):
    done = subprocess.run(
        [sys.executable, "-c", INTERRUPTED_COMPILER],
        env=os.environ | {"NUMBA_CACHE_DIR": "empty"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, messages(done.stderr)) == (130, ["readchan: interrupted"])


def program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("on_path", "in_tools", "chosen"),
    [("5.006", "5.052", "tools"), ("5.040", "5.052", "path"), ("5.040", "5.006", "path")],
)
def test_a_verilator_that_is_new_enough_wins(on_path, in_tools, chosen, tmp_path, monkeypatch):
    for folder, version in (("path", on_path), ("tools", in_tools)):
        program(tmp_path / folder / "verilator", f"echo Verilator {version} from {folder}")
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setattr(tools, "_CHECKOUT_TOOLS", tmp_path / "tools")
    assert tools.why_unavailable("verilator") is None
    assert tools.run(["verilator"], tmp_path).split()[-1] == chosen


@pytest.mark.parametrize("minor", [10, 15])
def test_make_refuses_a_python_that_cocotb_lacks_before_it_makes_anything(minor, tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    posing = f"import sys; sys.version_info = (3, {minor}, 0); exec(sys.argv[1])"
    other = program(
        tmp_path / "python",
        f'[ "$1" = -c ] && exec "{sys.executable}" -c "{posing}" "$2"; mkdir .venv',
    )
    done = subprocess.run(
        ["make", f"PYTHON={other}", ".venv/installed"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode
    assert re.search(rf"needs Python 3.11 to 3.14, .* is 3.{minor}", done.stderr)
    assert not (tmp_path / ".venv").exists()
