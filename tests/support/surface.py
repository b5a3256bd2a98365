"""What users may rely on, as one line for each promise."""

import hashlib
import inspect
import re
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import typer

from readchan.cli.app import build_app
from readchan.fixed.parameters.noise import normal_table
from readchan.hdl.emulator import layout
from readchan.numerics.random import SectorStreams
from readchan.study import build_core, build_system, list_presets, load_design
from readchan.study.design.schema import SECTIONS, all_classes
from readchan.study.results.experiment import Experiment
from readchan.study.rtl.cores import core_names
from readchan.study.runner.emulated import emulator_of
from readchan.study.stages.section import Section
from support.json_fields import json_fields

RELEASED = Path(__file__).parents[1] / "released"
PACKAGES = (
    "golden",
    *(
        f"golden.{name}"
        for name in ("channels", "codes", "decoders", "detectors", "equalizers", "trellises")
    ),
    "fixed",
    "fixed.kernels",
    "hdl",
    "cosim",
    "cosim.bench",
    "study",
    "study.plugins",
)
#: Members that our own packages share, and that the manual does not offer.
INTERNAL = {
    "DetectorParameters": "largest_prior largest_product level_dropped_bits llr_dropped_bits "
    "metric_spread prior_added_bits sample_dropped_bits square_dropped_bits step_range "
    "violation_metric wrong_state_metric metric_source predictor tail_samples expanded "
    "branch_metric_bounds branch_metric_width branch_metric_span barring_metric bars_wrong_starts "
    "exact_metric_width saturates path_metric_bounds",
    "BcjrParameters": "largest_correction forward_warm_up_windows",
    "SovaParameters": "certain_margin",
    "ChannelParameters": "filters lowest_word jitter_numbers noise_numbers",
    "Taps": "delays",
    "FirParameters": "dropped_bits largest_sum",
    "LdpcParameters": "channel_added_bits layered_code message_added_bits layers order "
    "to_check_format posterior_bounds to_check_bounds message_bounds largest_minimum "
    "least_positive rules rule_numbers rule_at",
    "ReceiverParameters": "feedback_dropped_bits",
    "ParityCheck": "by_column disjoint_checks has_overlaid_circulants layer_starts layers "
    "row_starts spread",
    "ParityConstraint": "checked_steps violations",
    "Difference": "described",
    "Encoder": "parity_solver",
    "Filter": "delayed scaled trimmed",
    "Core": "build drive framed model modelled_inputs options",
    "Bench": "run",
    "Candidate": "of",
    "Channel": "transition noise_alone",
    "Point": "experiment clock_cycles clocked_samples",
    "Runner": "growing map job recall record trial on_board require_bitstream",
    "EstimatedPoint": "experiment from_stored stored",
    "FloorEstimate": "examples",
    "CornerResult": "floor_excess",
    "Quantization": "confirmed",
    "SectorStreams": "of_sectors held generators holds_normals first_block",
    "Width": "of",
    "RequiredSnr": "bracket",
    **dict.fromkeys(
        (
            *("BcjrDetector", "SovaDetector", "FirEqualizer", "LdpcDecoder"),
            "QcEncoder",
            "ReadChannel",
            "SectorWriter",
        ),
        "answers_early input_beats registers_for",
    ),
}
#: Classes whose constructors are ours alone.
MADE_BY_US = ("Core", "Design", "Point")
#: Arguments that only our own packages pass.
INTERNAL_ARGUMENTS = {
    "BcjrParameters": "predictor",
    "SovaParameters": "predictor",
    "Channel": "transition",
    "Runner": "check_formats announce",
    "LdpcDecoder": "input_banks",
}
#: Results that are only ever handed on to another of our functions.
OPAQUE = ("BranchMetrics", "Dump", "TransitionTable")


def _shown(default):
    plain = isinstance(default, bool | int | float | str | tuple | None)
    return repr(default) if plain else "…"


def arguments_of(function):
    hidden = ("self", *INTERNAL_ARGUMENTS.get(function.__name__, "").split())
    return [p for p in inspect.signature(function).parameters.values() if p.name not in hidden]


def is_called_by_users(value):
    is_error = inspect.isclass(value) and issubclass(value, Exception)
    is_base = inspect.isclass(value) and issubclass(value, Section)
    return not is_error and not is_base and value.__name__ not in MADE_BY_US


def _signature(name, function):
    parameters = arguments_of(function)
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"{name}() requires {', '.join(required) or 'nothing'}"
    for place, p in enumerate(parameters):
        if p.default is not p.empty or "VAR" in p.kind.name:
            where = "" if "KEYWORD" in p.kind.name and "POS" not in p.kind.name else f" at {place}"
            default = "" if p.default is p.empty else f"={_shown(p.default)}"
            yield f"{name}() takes {p.name}{default}{where}"


def members(kind):
    """The public members of a class, and whether each is a method."""
    if issubclass(kind, Section):
        return dict.fromkeys(sorted(kind.__abstractmethods__), True)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("readchan.")]
    found = {}
    for base in reversed(ours):
        found |= dict.fromkeys(vars(base).get("__annotations__", ())) | dict(vars(base))
    internal = [name for base in ours for name in INTERNAL.get(base.__name__, "").split()]
    return {
        name: isinstance(value, classmethod | staticmethod) or inspect.isfunction(value)
        for name, value in found.items()
        if not (name.startswith("_") or name == "elaborate" or name in internal)
    }


def _mentioned(owner, annotation):
    """Our classes in an annotation: callers reach their members without importing them."""
    known = vars(sys.modules[owner.__module__])
    text = annotation if isinstance(annotation, str) else repr(annotation)
    for dotted in re.findall(r"[\w.]+", text):
        module, _, name = dotted.rpartition(".")
        found = getattr(sys.modules.get(module), name, None) or known.get(name)
        if inspect.isclass(found) and found.__module__.startswith("readchan."):
            yield found


def _exported():
    for package in PACKAGES:
        module = import_module(f"readchan.{package}")
        yield from ((f"{package}.{name}", getattr(module, name)) for name in module.__all__)


def public_classes():
    """Each class with its path; or with ``<name>``, if users only ever get one as a result."""
    classes = {value: path for path, value in _exported() if inspect.isclass(value)}
    waiting = list(classes)
    for _, value in _exported():
        if not inspect.isclass(value):
            waiting += _mentioned(value, inspect.signature(value).return_annotation)
    done = set()
    while waiting:
        kind = waiting.pop()
        if (
            kind in done
            or (issubclass(kind, Section) and kind not in classes)
            or kind.__name__ in OPAQUE
        ):
            continue
        done.add(kind)
        classes.setdefault(kind, f"<{kind.__name__}>")
        for name, annotation in vars(kind).get("__annotations__", {}).items():
            waiting += _mentioned(kind, annotation) if name in members(kind) else []
    return classes


def python_names():
    for path, value in _exported():
        if inspect.isclass(value):
            yield f"{path} is a class"
        if is_called_by_users(value):
            yield from _signature(path, value)
    for kind, path in public_classes().items():
        for name, is_method in members(kind).items():
            member = f"{path}.{name}"
            yield from _signature(member, getattr(kind, name)) if is_method else [member]


def flags(command=None, path="readchan"):
    command = command or typer.main.get_command(build_app())
    arguments = 0
    for parameter in command.params:
        need = "required" if parameter.required else f"default {_shown(parameter.default)}"
        if parameter.param_type_name == "argument":
            arguments += 1
            yield f"{path} argument {arguments}, {need}"
        else:
            yield from (f"{path} {flag}, {need}" for flag in parameter.opts)
            yield from (f"{path} {flag}" for flag in parameter.secondary_opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def design_keys():
    for name in list_presets():
        design = load_design(name)
        experiment = Experiment.of(design, "golden", build_system(design, model="golden"))
        yield f"preset {name} has the results key {experiment.key}"
    for name, base in SECTIONS.items():
        for section in all_classes(name):
            for kind in [k for k, owner in base.kinds().items() if owner is section] or [""]:
                for key, field in section.model_fields.items():
                    default = field.get_default(call_default_factory=True)
                    value = "" if field.is_required() or key == "kind" else f" = {default}"
                    yield f"[{name}] {kind} {key}{value}".replace("  ", " ")


def ports():
    for path in sorted(RELEASED.glob("cores/*.toml")):
        design = load_design(path)
        for name in core_names(design):
            interface, core = build_core(design, name).interface, f"{path.stem} {name}"
            inputs = sorted(port.name for port in interface.ports if port.is_input)
            yield f"{core} has the inputs {' '.join(inputs)}"
            yield from (f"{core} port {port.name}[{port.width}]" for port in interface.ports)
            for stream in (interface.input, *interface.outputs):
                for part in ("data", "user"):
                    for f in getattr(stream, part):
                        word = f"{'s' if f.signed else 'u'}{f.width}"
                        place = f"{stream.prefix}_t{part} byte {f.offset}"
                        yield f"{core} {place}: {f.name}, {f.count} × {word}"
            for r in interface.registers:
                word = f"{'s' if r.signed else 'u'}{r.width} {'rw' if r.writable else 'ro'}"
                yield f"{core} register {r.address:#05x} {r.name} {word} = {r.default}"


def emulator():
    """What a bitstream and a later release must agree on."""
    yield from (
        f"register {at:#05x} {n}" for n, at in (layout.OFFSETS | layout.TAP_OFFSETS).items()
    )
    yield from (f"page {page.value} {page.name}" for page in layout.Page)
    yield from (f"counter {at} {name}" for at, name in enumerate(layout.TOTALS))
    for name in ("awgn-512", "epr4-512", "pmr-512"):
        design = load_design(name, ["channel.arithmetic=integer"])
        system, built = build_system(design), emulator_of(design)
        streams = SectorStreams(1, system.snr_db, range(64))
        words = system.hardware.digitize(system.read(system.write(streams).channel, streams))
        yield f"{name} has the digest {built.digest:016x}"
        yield f"{name} has the counters {layout.counter_places(built.parameters)}"
        yield f"{name} reads the words {hashlib.sha256(words.tobytes()).hexdigest()[:16]}"
    table = np.array(normal_table(), "<i4").tobytes()
    yield f"normal numbers have the table {hashlib.sha256(table).hexdigest()[:16]}"


SURFACES = {
    "emulator": emulator,
    "python": python_names,
    "flags": flags,
    "keys": design_keys,
    "ports": ports,
    "json": json_fields,
}


def recorded(name):
    path = RELEASED / f"{name}.txt"
    return set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()
