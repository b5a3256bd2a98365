"""Whether kinds go together, and in which models. Nothing here knows any kind."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ...numerics.errors import InputError
from .roles import Parts, sections_of
from .section import Section, kinds_of
from .traits import WITHOUT, Model, Need, Trait, in_words

_RECEIVER = frozenset({"equalizer", "detector", "decoder"})


def is_met(need: Need, provider: Section | None) -> bool:
    return bool(need.traits & (provider.offers() if provider else WITHOUT))


def unmet(needs: Iterable[Need], sections: Mapping[str, Any]) -> Iterator[Need]:
    return (need for need in needs if not is_met(need, sections.get(need.section)))


def require_fit(design: Parts) -> None:
    sections = sections_of(design)
    for section in sections.values():
        for need in unmet(section.needs(), sections):
            other = sections.get(need.section)
            beside = _named(other) if other else f"a design without [{need.section}]"
            subject = _named(section, need.key) if need.key else "it"
            cures = ", or ".join(_cures(section, need, sections))
            raise InputError(
                f"{_named(section)} does not go with {beside}: {subject} needs "
                + in_words(need.traits, " or ")
                + f"; {cures}" * bool(cures)
            )


def asked_floats(design: Parts) -> list[str]:
    return [name for name in design.fixed.float_stages or () if getattr(design, name)]


def floating(design: Parts) -> frozenset[str]:
    """The stages that stay floating point in the fixed model and the RTL."""
    sections = sections_of(design)
    stages = {
        stage for name in asked_floats(design) for stage in sections[name].worked_by or [name]
    }
    return frozenset(stages.union(design.channel.always_float) & sections.keys())


def in_words_of(design: Parts) -> frozenset[str]:
    return _RECEIVER.intersection(sections_of(design)) - floating(design)


def require_model(design: Parts, title: str, model: Model) -> None:
    sections, floats = sections_of(design), floating(design)
    # For each kind without this view, the stages that would have to do its work in it.
    lacking = {
        name: stages
        for name, section in sections.items()
        if section.role and model not in section.models()
        if (stages := (sections.keys() & (section.worked_by or [name])) - floats)
    }
    if lacking:
        kinds = " and ".join(_named(sections[n], sections[n].viewed_by) for n in lacking)
        nearest = "fixed" if all("fixed" in sections[n].models() for n in lacking) else "golden"
        asked = sorted(set(design.fixed.float_stages or ()).union(*lacking.values()))
        cure = f", or set fixed.float_stages = {json.dumps(asked)}"
        raise InputError(
            f"{title} has no {model} model, as {kinds} {'have' if len(lacking) > 1 else 'has'} "
            f"none; use --model {nearest}" + cure * _has_words(design, model, floats.union(asked))
        )
    if model != "golden" and not _has_words(design, model, floats):
        raise InputError(
            f"{title} has no {model} model, as no stage of it would be fixed point; use --model "
            "golden"
        )


def _has_words(design: Parts, model: Model, floats: frozenset[str]) -> bool:
    """A single track has at least its ADC, which is no core."""
    has_adc = model == "fixed" and Trait.TRACK in design.channel.gives
    return has_adc or bool(_RECEIVER.intersection(sections_of(design)) - floats)


def _named(section: Section, key: str = "kind") -> str:
    return f"{section.role}.{key} = {json.dumps(getattr(section, key), ensure_ascii=False)}"


def _cures(section: Section, need: Need, sections: Mapping[str, Any]) -> Iterator[str]:
    if need.key:
        yield f"change {section.role}.{need.key}"
    if need.section in sections and is_met(need, None) and need.section != "detector":
        yield f"leave [{need.section}] out"
    # The medium is a given, and the receiver is chosen for it.
    role = section.role if need.section == "channel" and not need.key else need.section
    suiting = [
        kind
        for kind, each in kinds_of(role).items()
        if role in sections and kind != sections[role].kind
        for changed in [{**sections, role: each.example(kind)}]
        if not any(unmet([*changed[role].needs(), *changed[section.role].needs()], changed))
    ]
    if suiting:
        yield f"take as {role}.kind one of {', '.join(suiting)}"


def is_studied(design: Parts) -> bool:
    """Whether quantization studies cover it: a single track, with cores for all fixed point."""
    return not _unstudied(design)


def require_studied(design: Parts, title: str) -> None:
    if cause := _unstudied(design):
        raise InputError(
            f"{title} has blocks that studies of quantization and floors do not cover: {cause}"
        )


def _unstudied(design: Parts) -> str:
    if Trait.TRACK not in design.channel.gives:
        return f"{_named(design.channel)} is no single track"
    if wrapper := design.outer_code or design.modulation:
        return f"leave [{wrapper.role}] out"
    sections = sections_of(design)
    priced = {n: sections[n].cores or getattr(sections[n], "core", None) for n in sections}
    coreless = [n for n in in_words_of(design) if not priced[n] or sections[n].plugin]
    coreless += {"timing"}.intersection(sections) - floating(design)
    asked = json.dumps(sorted({*asked_floats(design), *coreless}))
    return f"no core does their work; set fixed.float_stages = {asked}" * bool(coreless)
