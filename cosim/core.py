# amaranth: UnusedElaboratable=no
"""A component with its model: its Verilog, what to drive it with, and what it must then give."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from ..golden.codes import ParityCheck
from ..hdl.shared.framing import FRAMING_ERROR, Framed, user_fields
from ..hdl.shared.ports import Interface, require_fit
from ..hdl.verilog.export import export, require_module_name
from ..hdl.verilog.top import AxiTop
from ..numerics.arrays import Integers
from ..numerics.errors import InputError
from . import tools
from .exports import Export, cached_export
from .stimulus import Drive, Stimulus, Traffic, Words, pack, packet_beats

#: A core with several codes numbers them on this port.
CODE = "code"
_RUN_TIME_SETTINGS = (
    *("taps", "target", "noise_scale", "weights", "levels", "biases", "rest"),
    *("dropout_limit", "asperity_limit", "asperity_hold"),
    *("iterations", "scale", "offset", "passes", "feedback_scale"),
)


@dataclass(frozen=True, eq=False)
class Core:
    """A component and the model that it must equal. The ``..._core`` functions make these."""

    name: str
    parameters: Any
    build: Callable[[], Any]
    model: Callable[[Any, Words], Words]
    #: What the component takes besides its parameters.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Whether packets end where ``tlast`` says, and whether the reset is ``rst_n``.
    is_framed: bool = False
    resets_low: bool = False

    def __post_init__(self) -> None:
        _ = self.component  # refuses what cannot be built

    @cached_property
    def component(self) -> Any:
        """An instance to ask for timing figures."""
        return self.build()

    @cached_property
    def interface(self) -> Interface:
        return AxiTop(self.framed(self.component), resets_low=self.resets_low).interface

    def framed(self, component: Any) -> Any:
        """The component as it stands behind the ports."""
        needs_framing = self.is_framed and FRAMING_ERROR not in user_fields(component.o)
        return Framed(component) if needs_framing else component

    @property
    def codes(self) -> tuple[ParityCheck, ...]:
        """Those that a sector may choose from, if the core has several."""
        more = self.options.get("more_codes")
        return (getattr(self.parameters, CODE, self.parameters), *more) if more else ()

    def with_code(self, parameters: Any, number: int) -> Any:
        """The parameters with another of ``codes``."""
        code = self.codes[number]
        return code if isinstance(parameters, ParityCheck) else replace(parameters, code=code)

    def top(self, prefix: str = "readchan") -> str:
        require_module_name(prefix)
        return f"{prefix}_{self.name}"

    def verilog(self, prefix: str = "readchan", progress: tools.Progress = tools.quietly) -> str:
        return self._exported(prefix, progress).verilog

    def memories(self, prefix: str = "readchan") -> list[dict[str, Any]]:
        """Each RAM's width and depth."""
        return self._exported(prefix, tools.quietly).memories

    def _exported(self, prefix: str, progress: tools.Progress) -> Export:
        top = self.top(prefix)
        return cached_export(
            self.name,
            [top, self.parameters, self.options, self.is_framed, self.resets_low],
            lambda: export(self.framed(self.build()), top, resets_low=self.resets_low),
            progress,
        )

    def expected(self, stimulus: Stimulus) -> Words:
        """What the model gives. A ``tuser`` field is shaped (sectors, 1), or has each beat's word.

        With several codes, the words past a shorter one's end are masked.
        """
        parameters, codes = stimulus.parameters or [self.parameters], self._code_numbers(stimulus)
        rows = [slice(at, at + 1) for at in range(len(stimulus))]
        pieces = map(stimulus.part, rows) if len(parameters) > 1 else [stimulus]
        parts = list(map(self.model, parameters, map(self.modelled_inputs, pieces)))
        words = {name: _stacked([part[name] for part in parts]) for name in parts[0]}
        if len(self.codes) > 1:
            words[CODE] = codes[:, None]
        return {**words, **self._flags(stimulus, words)}

    def modelled_inputs(self, stimulus: Stimulus) -> Words:
        """The words of sectors of one code, with zeros where a short packet has none."""
        given, due = (
            beats * self.interface.input.data[0].count for beats in self._input_beats(stimulus)
        )
        inputs = {name: words[:, : due[0]] for name, words in stimulus.inputs.items()}
        if (given >= due).all():
            return inputs
        return {name: w * (np.arange(w.shape[1]) < given[:, None]) for name, w in inputs.items()}

    def _flags(self, stimulus: Stimulus, words: Words) -> Words:
        output = self.interface.outputs[0]
        if FRAMING_ERROR not in (entry.name for entry in output.user):
            return {}
        flags = np.resize(stimulus.surplus_beats, (len(stimulus), 1)) != 0
        if getattr(self.component, "answers_early", False):
            flags = np.pad(flags, ((0, 0), (packet_beats(output, words)[0] - 1, 0)))
        vouched = {"converged": words["converged"] & ~flags} if "converged" in words else {}
        return {FRAMING_ERROR: flags, **vouched}

    def drive(self, stimulus: Stimulus, traffic: Traffic | None = None) -> Drive:
        interface, parameters = self.interface, stimulus.parameters or [self.parameters]
        if interface.registers and len(parameters) > 1:
            raise InputError("a core with registers takes one set of parameters for a whole run")
        self._require_drivable(stimulus)
        codes = self._code_numbers(stimulus)
        settings = [
            {
                s.port: s.pack(
                    tuple(np.atleast_1d(code if s.name == CODE else setting_of(p, s.name)).tolist())
                )
                for s in interface.settings
            }
            for p, code in zip(parameters, codes, strict=False)
        ]
        given, due = self._input_beats(stimulus)
        lengths = np.zeros((len(stimulus), 1 + len(interface.outputs)), np.int64)
        for code, first in zip(*np.unique(codes, return_index=True), strict=True):
            one = self.expected(stimulus.part(slice(first, first + 1)))
            lengths[codes == code, 1:] = [packet_beats(s, one)[0] for s in interface.outputs]
        lengths[:, 0] = given
        patience = 4 * (self.component.latency_cycles + self.component.cycles_per_sector) + 1000
        # The words that a core is to ignore are not 0.
        data = pack(interface.input.data, stimulus.inputs, filler=-1)
        if due.max() > data.shape[1]:
            raise InputError(
                f"a sector takes {due.max()} beats, and the inputs fill {data.shape[1]}"
            )
        data = np.pad(data, ((0, 0), (0, max(given.max() - data.shape[1], 0)), (0, 0)), "wrap")
        writes = self._writes(parameters[0]) if interface.registers else []
        return Drive(interface, data, settings, writes, lengths, patience, traffic or Traffic())

    def _writes(self, parameters: Any) -> list[tuple[int, int]]:
        """Those that set the registers to these parameters, and let the input stall."""
        wanted = self.component.registers_for(parameters)
        writes = []
        for built, register in zip(self.interface.registers, wanted, strict=True):
            value = 1 if register.name == "stall_input" else register.default
            require_fit(register.name, value, register.width, register.signed)
            if value != built.default:
                writes.append((register.address, value & 0xFFFFFFFF))
        return writes

    def _input_beats(self, stimulus: Stimulus) -> tuple[Integers, Integers]:
        """Those of each packet, and those that its sector takes."""
        due = np.array(self.component.input_beats)[self._code_numbers(stimulus)]
        return np.maximum(due + np.resize(stimulus.surplus_beats, len(due)), 1).astype(int), due

    def _code_numbers(self, stimulus: Stimulus) -> Integers:
        """For each sector. One that the core lacks counts as its own, and is refused as such."""

        def number(parameters: Any) -> int:
            code = getattr(parameters, CODE, parameters)
            return next((n for n, own in enumerate(self.codes) if not _differ(own, code)), 0)

        numbers = map(number, stimulus.parameters) if len(self.codes) > 1 else ()
        return np.resize(np.fromiter(numbers, int), len(stimulus))

    def _require_drivable(self, stimulus: Stimulus) -> None:
        interface = self.interface
        names = sorted(entry.name for entry in interface.input.data)
        if sorted(stimulus.inputs) != names:
            raise InputError(f"the {self.name} core takes {names}, not {sorted(stimulus.inputs)}")
        given, due = self._input_beats(stimulus)
        if not np.array_equal(given - due, np.resize(stimulus.surplus_beats, len(due))):
            raise InputError("surplus_beats must leave each packet one beat at least")
        if any(stimulus.surplus_beats) and not self.is_framed:
            raise InputError('a packet of another length needs hardware.framing = "tlast"')
        set_here = {s.name for s in interface.settings} | {r.name for r in interface.registers}
        free = set(_RUN_TIME_SETTINGS) - ({"scale", "offset"} - set_here)
        for parameters, number in zip(
            stimulus.parameters, self._code_numbers(stimulus), strict=False
        ):
            ours = self.with_code(self.parameters, number) if number else self.parameters
            if key := _differ(ours, parameters, "parameters", free):
                raise InputError(
                    f"{key} is built into the {self.name} core, so a stimulus cannot change it"
                )


def _stacked(parts: Sequence[Any]) -> Any:
    if len(widths := {part.shape[1] for part in parts}) == 1:
        return np.concatenate(parts)
    whole = np.ma.MaskedArray(np.zeros((len(parts), max(widths)), parts[0].dtype), mask=True)
    for at, part in enumerate(parts):
        whole[at, : part.shape[1]] = part[0]
    return whole


def setting_of(parameters: Any, name: str) -> int | tuple[int, ...]:
    listed = getattr(parameters, "coefficients", {})
    return listed[name].words if name in listed else getattr(parameters, name)


def _differ(ours: Any, theirs: Any, name: str = CODE, free: Collection[str] = ()) -> str | None:
    """The first field that differs, but for those that are ``free`` to."""
    if name in free:
        return None if np.shape(ours) == np.shape(theirs) else f"the length of {name}"
    if ours is theirs or (isinstance(ours, tuple) and ours == theirs):
        return None
    if not is_dataclass(ours) or type(ours) is not type(theirs):
        return None if np.array_equal(ours, theirs) else name
    pairs = ((getattr(ours, f.name), getattr(theirs, f.name), f.name, free) for f in fields(ours))
    return next(filter(None, starmap(_differ, pairs)), None)
