"""The fields that each command prints with ``--json``, from runs on small designs."""

import shlex
import tempfile
from contextlib import chdir
from pathlib import Path

from support.commands import SMALL_DESIGN, readchan

ONE = "--workers 1"
FEW = "--samples 65536"
FILES = {
    "small.toml": SMALL_DESIGN,
    "plain.toml": '[channel]\nkind = "awgn"\n[code]\nblock_rows = 3\nblock_columns = 6\n'
    "circulant_size = 16\n",
    "llr.txt": "0 " * 96,
    "rs.toml": '[channel]\nkind = "pr"\ntarget = "dicode"\n[detector]\nkind = "viterbi"\n'
    '[outer_code]\nkind = "reed-solomon"\n',
}
#: Later runs read what earlier ones wrote.
RUNS = {
    "presets": "",
    "kinds": "",
    "doctor": "",
    "show": "small.toml",
    "simulate": f"small.toml --snr 5 --max-frames 64 --out r.csv {ONE}",
    "merge": "r.csv",
    "plot": "r.csv --out r.png",
    "decode": "pmr-512 {examples}/simulated-capture.csv --training "
    "{examples}/simulated-capture-bits.txt --out bits.txt",
    "match": "plain.toml --input llr.txt --output llr.txt --seconds 0",
    "generate": "small.toml --core ldpc --out rtl",
    "verify": "small.toml --core ldpc --sim amaranth --frames 1",
    "synth": "small.toml --core encoder",
    "emulate": "small.toml --board arty-a7",
    "run": f"plain.toml --target-fer 0.1 --sim amaranth {ONE}",
    "quantize": f"plain.toml --target-fer 0.1 --max-loss-db 0.5 --min-errors 50 {ONE}",
    "tune": f"plain.toml --target-fer 0.1 --min-errors 16 {ONE}",
    "reproduce": "worked-example",
    "bench": "small.toml --seconds 0",
    "code build": "small.toml --out h.alist",
    "code convert": "h.alist --out h.mtx",
    "code info": "h.alist --set-size 4",
    "code bursts": "tdmr-gbp",
    "code shifts": "--tile 4 --tile-rows 2 --tile-columns 4 --column-weight 2 --trials 5",
    "analyze capture": "pmr-512 {examples}/simulated-capture.csv --training "
    "{examples}/simulated-capture-bits.txt",
    "analyze correlation": "pmr-512 --snr 8.6 --frames 16",
    "analyze degrees": "plain.toml --max-degree 4",
    "analyze equalizer": "pmr-512",
    "analyze exit": "plain.toml --snr 3 --frames 8",
    "analyze floor": f"plain.toml --snr 3 --min-errors 5 --sampled-frames 2000 {ONE}",
    "analyze loss": f"plain.toml --target-fer 0.1 {ONE}",
    "analyze messages": f"plain.toml --snr 3 {ONE}",
    "analyze microscopic": f"rs.toml --snr 9 --frames 200 {ONE}",
    "analyze precoder": "epr4-serial",
    "analyze protograph": "plain.toml --steps 20",
    "analyze signals": "small.toml --frames 2",
    "analyze sir": f"small.toml {FEW}",
    "analyze targets": f"pmr-parity --snr 6 --largest 2 --best 1 --frames 8 {ONE}",
    "analyze threshold": "plain.toml",
    "analyze weights": "plain.toml",
}
#: Objects whose keys are the design's, and are recorded as those.
_KEYED_BY_DATA = (
    "design",
    "settings",
    "formats",
    "changes",
    "causes",
    "cells",
    "not_with",
    "keys",
    "open_options",
    "operands",
)
_EXAMPLES = shlex.quote(str(Path(__file__).parents[2] / "examples"))


def _fields(value, path):
    if path.endswith(("floor.failures", "floor.causes")):
        return  # There may be none; `analyze floor` has the same fields.
    if isinstance(value, list):
        for item in value:
            yield from _fields(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, inner in value.items():
            if key.isidentifier():
                yield f"{path}.{key}"
                yield from () if key in _KEYED_BY_DATA else _fields(inner, f"{path}.{key}")


def json_fields():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text, encoding="utf-8")
        for command, options in RUNS.items():
            words = shlex.split(f"{command} {options.format(examples=_EXAMPLES)} --json")
            yield from _fields(readchan(*words).json, f"readchan {command} ")
