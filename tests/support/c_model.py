"""The C model of any parameters, compiled and run through ctypes. No Verilog is exported."""

import ctypes
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from readchan.cosim import tools
from readchan.cosim.bundle.c_source import c_files
from readchan.cosim.bundle.meanings import SETTINGS
from readchan.cosim.bundle.model import model_of
from readchan.cosim.core import setting_of

STRICT = ("-Wall", "-Wextra", "-pedantic", "-Werror")
OK, BAD_SETTING, BAD_INPUT, NULL_POINTER = range(4)
_POSITIONS = ("pass", "iteration", "layer", "window")


class _Record(ctypes.Structure):
    _fields_ = (
        ("signal", ctypes.c_char_p),
        *((name, ctypes.c_int32) for name in _POSITIONS),
        ("words", ctypes.POINTER(ctypes.c_int64)),
        ("count", ctypes.c_size_t),
    )


_TRACE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.POINTER(_Record))


class Ran(NamedTuple):
    status: int
    outputs: dict
    #: (signal, position, words) for each record.
    trace: list


def settings_of(parameters):
    """The run-time settings that these parameters hold, in any of their blocks."""
    parts = ("fir", "finder", "detector", "decoder")
    blocks = [parameters, *(getattr(parameters, name, None) for name in parts)]
    return {
        name: setting_of(block, name)
        for name in SETTINGS.keys() - {"code"}
        for block in blocks
        if hasattr(block, name) or name in getattr(block, "coefficients", ())
    }


def write_source(model, folder, top="model"):
    for name, text in c_files(model, top).items():
        Path(folder, name).write_text(text, encoding="ascii")


class CModel:
    """``options`` are a core's: ``samples`` for an equalizer, and ``bits`` for a detector."""

    def __init__(self, parameters, **options):
        self.model = model_of(parameters, options)
        with tempfile.TemporaryDirectory() as folder:
            write_source(self.model, folder)
            size = '#include "model.c"\nconst size_t workspace_bytes = sizeof(model_workspace);\n'
            Path(folder, "all.c").write_text(size)
            build = ["cc", "-std=c99", *STRICT, "-shared", "-fPIC", "all.c", "-o", "model.so"]
            tools.run(build, Path(folder))
            self.library = ctypes.CDLL(str(Path(folder, "model.so")))
        # The model must not rely on what its workspace holds at first.
        size = ctypes.c_size_t.in_dll(self.library, "workspace_bytes").value
        self.workspace = np.full(size // 8 + 1, 0x5A5A5A5A5A5A5A5A)

    def run(self, inputs, settings=None):
        """One sector. Settings that are not given are the design's."""
        model, records = self.model, []

        def watch(_, pointer):
            record = pointer.contents
            position = {n: getattr(record, n) for n in _POSITIONS if getattr(record, n) >= 0}
            records.append((record.signal.decode(), position, record.words[: record.count]))

        def struct(members, values):
            return np.hstack([*(values[member.name] for member in members), 0]).astype(np.int32)

        chosen = {setting.name: setting.default for setting in model.settings} | (settings or {})
        ends = np.cumsum([member.length or 1 for member in model.outputs])
        output = np.full(ends[-1], -99, np.int32)
        arrays = struct(model.settings, chosen), struct(model.inputs, inputs), output
        pointers = (array.ctypes.data_as(ctypes.c_void_p) for array in (*arrays, self.workspace))
        status = self.library.model_run(*pointers, _TRACE(watch), None)
        parts = zip(model.outputs, np.split(output, ends[:-1]), strict=True)
        return Ran(status, {member.name: words for member, words in parts}, records)

    def run_all(self, stimulus):
        """The outputs for a ``Stimulus``, shaped as ``Core.expected`` gives them."""
        settings = [settings_of(p) for p in stimulus.parameters] or [{}]
        sectors = [
            self.run(
                {n: words[at] for n, words in stimulus.inputs.items()}, settings[at % len(settings)]
            )
            for at in range(len(stimulus))
        ]
        assert {sector.status for sector in sectors} == {OK}
        return {n: np.array([sector.outputs[n] for sector in sectors]) for n in sectors[0].outputs}
