"""The sections of a design file, and which class and keys each one has."""

from collections.abc import Mapping
from difflib import get_close_matches

from ...numerics.errors import InputError
from ..stages import kinds as _registered  # noqa: F401
from ..stages.decoder_arithmetic import DecoderArithmetic
from ..stages.detector_arithmetic import DetectorArithmetic
from ..stages.formats import FixedSection, TurboSection
from ..stages.hardware_keys import HardwareSection
from ..stages.roles import (
    ChannelSection,
    CodeSection,
    DecoderSection,
    DefectsSection,
    DetectorSection,
    EqualizerSection,
    FinderSection,
    ModulationSection,
    OuterCodeSection,
    SectorSection,
    TimingSection,
)
from ..stages.section import PLUG_IN_HINT, Section, Table, as_choice, must_be_one_of
from .messages import Origin, shown

Tables = dict[str, Table]

#: The version of the design file that this release writes, and the newest that it reads.
FORMAT = 1

SECTIONS: dict[str, type[Section]] = {
    "channel": ChannelSection,
    "defects": DefectsSection,
    "timing": TimingSection,
    "defect_finder": FinderSection,
    "equalizer": EqualizerSection,
    "detector": DetectorSection,
    "modulation": ModulationSection,
    "code": CodeSection,
    "outer_code": OuterCodeSection,
    "sector": SectorSection,
    "decoder": DecoderSection,
    "turbo": TurboSection,
    "fixed": FixedSection,
    "hardware": HardwareSection,
}

#: Sections and keys that have no effect unless the design has the section named.
_DEPENDENTS = {
    "equalizer": "fixed.tap fixed.sample fixed.fir_rounding",
    "detector": "fixed.adc fixed.adc_full_scale fixed.target_tap fixed.noise_scale "
    "fixed.scaled_sample fixed.branch_metric fixed.prior fixed.detector_rounding "
    + " ".join(f"fixed.{key}" for key in DetectorArithmetic.model_fields),
    "code": "decoder turbo hardware fixed.posterior fixed.message fixed.decoder_rounding "
    + " ".join(f"fixed.{key}" for key in DecoderArithmetic.model_fields),
}


_EXTRAS = ("defects", "timing", "defect_finder", "modulation", "outer_code", "sector")
#: Each section may set the defaults of those after it, and make them unused.
_DEFAULTING = ("channel", *_EXTRAS, "code", "equalizer", "detector", "decoder")


def completed(given: Tables, origin: Origin) -> tuple[Tables, list[str]]:
    """The tables that apply, with the defaults that other sections set; and what is unused."""
    classes: dict[str, type[Section]] = {}
    tables: Tables = {}
    for name in dict.fromkeys((*_DEFAULTING, *SECTIONS)):
        if classes and name in unused_keys(classes, given):
            continue
        own = given.get(name, {})
        defaults: Table = {}
        for wish in (earlier.defaults.get(name, {}) for earlier in classes.values()):
            # Of two that name a kind, the first has its way.
            if "kind" not in defaults or wish.get("kind", defaults["kind"]) == defaults["kind"]:
                defaults |= wish
        if "kind" in defaults and "kind" not in own:
            own = {"kind": defaults["kind"], **own}
        classes[name] = section = section_class(name, own, origin)
        if "kind" in defaults and not have_same_keys(section, find_class(name, defaults)):
            defaults = {}  # they were meant for another kind
        tables[name] = {k: v for k, v in defaults.items() if k in section.model_fields} | own
    return tables, unused_keys(classes, given)


def unused_keys(classes: Mapping[str, type[Section]], written: Mapping[str, object]) -> list[str]:
    """The sections and dotted keys that have no effect, given the kinds and what is written."""
    channel = classes["channel"]
    assert issubclass(channel, ChannelSection)
    absent = [path for section in classes.values() for path in section.unused_beside(classes)]
    absent += [name for name in (*_EXTRAS, *channel.optional) if name not in written]
    unused = absent + [path for name in absent for path in _DEPENDENTS.get(name, "").split()]
    sized_by_code = "code" not in absent or "outer_code" not in absent
    return [*unused, "channel.sector_bits"] if sized_by_code else unused


def all_classes(name: str) -> list[type[Section]]:
    """The classes of every kind of a section."""
    kinds = dict.fromkeys(SECTIONS[name].kinds().values()) or [SECTIONS[name]]
    return [variant for section in kinds for variant in section.variants()]


def have_same_keys(first: type[Section], second: type[Section] | None) -> bool:
    return first is second or bool(
        second and first.key_family and first.key_family == second.key_family
    )


def find_class(name: str, table: Table) -> type[Section] | None:
    """The class that the table's kind selects, if there is one."""
    base = SECTIONS[name]
    if not (kinds := base.kinds()):
        return base
    return kinds.get(as_choice(str(table.get("kind", base.implied_kind(table)))))


def section_class(name: str, table: Table, origin: Origin) -> type[Section]:
    """Like ``find_class``, refusing an unknown kind."""
    if found := find_class(name, table):
        return found
    kind = table.get("kind")
    state = "is missing" if kind is None else f"is {shown(kind)}"
    cure = must_be_one_of(kind, SECTIONS[name].kinds()) + PLUG_IN_HINT * bool(kind)
    raise InputError(f"{origin.locate(f'{name}.kind')}: {name}.kind {state}; {cure}")


def require_known_keys(name: str, table: Table, origin: Origin) -> None:
    """Refuse a section or a key that no kind has, naming the nearest right one."""
    if name not in SECTIONS:
        raise InputError(
            f"{origin.locate(name)}: there is no section [{shown(name, quote=False)}]; "
            + must_be_one_of(name, SECTIONS)
        )
    if "kind" in table and SECTIONS[name].kinds() and not find_class(name, table):
        return  # Its keys may be those of a plug-in that is not loaded, so the kind is the news.
    for key in table:
        if not any(key in section.model_fields for section in all_classes(name)):
            path = f"{name}.{key}"
            raise InputError(
                f"{origin.locate(path)}: there is no key {shown(path, quote=False)}; "
                + suggest_key(key, name, table)
            )


def suggest_key(key: str, name: str | None = None, table: Table | None = None) -> str:
    """Advice for a key that is misspelt, or stands in the wrong section or in none."""
    keys = {
        section: [field for kind in all_classes(section) for field in kind.model_fields]
        for section in SECTIONS
    }
    if homes := [section for section in keys if key in keys[section]]:
        return f"did you mean {' or '.join(f'{home}.{key}' for home in homes)}?"
    chosen = find_class(name, table or {}) if name else None
    own = list(chosen.model_fields) if chosen else keys.get(name or "", [])
    partial = [field for field in own if len(key) > 2 and (key in field or field in key)]
    if near := get_close_matches(key, own, 1) or partial:
        return f"did you mean {name}.{near[0]}?"
    paths = {field: f"{section}.{field}" for section in keys for field in keys[section]}
    if near := get_close_matches(key, paths, 1, 0.75 if name else 0.6):
        return f"did you mean {paths[near[0]]}?"
    if name:
        return f"[{name}] takes {', '.join(dict.fromkeys(own))}"
    return f"the sections are {', '.join(SECTIONS)}"
