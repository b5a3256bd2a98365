"""Whether kinds go together, and in which models. Nothing here knows any kind."""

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
    for name, section in sections.items():
        for need in unmet(section.needs(), sections):
            other, wanted = sections.get(need.section), in_words(need.traits, " or ")
            beside = _named(need.section, other) if other else f"a design without [{need.section}]"
            subject = f"{name}.{need.key}" if need.key else "it"
            cures = [f"change {subject}"] * bool(need.key) + _cures(need, other, sections)
            raise InputError(
                f"{_named(name, section)} does not go with {beside}: {subject} needs {wanted}"
                + "; " * bool(cures)
                + ", or ".join(cures)
            )


def floating(design: Parts) -> frozenset[str]:
    """The stages that stay floating point in the fixed model and the RTL."""
    sections = sections_of(design)
    asked = [name for name in design.fixed.float_stages or () if name in sections]
    stages = {stage for name in asked for stage in sections[name].worked_by or [name]}
    return frozenset(stages.union(design.channel.always_float) & sections.keys())


def in_words_of(design: Parts) -> frozenset[str]:
    return _RECEIVER.intersection(sections_of(design)) - floating(design)


def require_model(design: Parts, title: str, model: Model) -> None:
    sections, floats = sections_of(design), floating(design)
    lacking = {
        name: [s for s in section.worked_by or [name] if s not in floats and s in sections]
        for name, section in sections.items()
        if section.role and model not in section.models()
    }
    # Without a detector there may be no stage left that could do the work.
    lacking = {
        name: stages
        for name, stages in lacking.items()
        if stages or not floats.intersection(sections[name].worked_by or [name])
    }
    refusal = f"{title} has no {model} model"
    if lacking:
        kinds = " and ".join(_named(name, sections[name]) for name in lacking)
        asked = sorted(set(design.fixed.float_stages or ()).union(*lacking.values()))
        left = all(lacking.values()) and _has_words(design, model, floats.union(asked))
        nearest = "fixed" if all("fixed" in sections[n].models() for n in lacking) else "golden"
        names = ", ".join(f'"{name}"' for name in asked)
        raise InputError(
            f"{refusal}, as {kinds} {'have' if len(lacking) > 1 else 'has'} none; use --model "
            + nearest
            + f", or set fixed.float_stages = [{names}]" * left
        )
    if model != "golden" and not _has_words(design, model, floats):
        raise InputError(f"{refusal}, as none of its stages would be one; use --model golden")


def _has_words(design: Parts, model: Model, floats: frozenset[str]) -> bool:
    """A single track has at least its ADC, which is no core."""
    has_adc = model == "fixed" and Trait.TRACK in design.channel.gives
    return has_adc or bool(_RECEIVER.intersection(sections_of(design)) - floats)


def _named(name: str, section: Any) -> str:
    return f'{name}.kind = "{section.kind}"'


def _cures(need: Need, other: Any, sections: Mapping[str, Any]) -> list[str]:
    if not other:
        return []
    suiting = [
        kind
        for kind, section in kinds_of(need.section).items()
        if is_met(need, each := section.example(kind))
        and not any(wish.section == "channel" for wish in unmet(each.needs(), sections))
    ]
    if is_met(need, None) and not suiting:
        return [f"leave [{need.section}] out"]
    if other.kind in suiting:
        return [f"change the keys of [{need.section}]"]
    return [f"take one of these for {need.section}.kind: {', '.join(suiting)}"] * bool(suiting)


def is_studied(design: Parts) -> bool:
    """Whether quantization studies cover it: a single track, with cores for all fixed point."""
    stages = [getattr(design, name) for name in in_words_of(design)]
    return (
        Trait.TRACK in design.channel.gives
        and not (design.outer_code or design.modulation)
        and (not design.timing or "timing" in floating(design))
        and all(stage.cores and not stage.plugin for stage in stages)
    )


def require_studied(design: Parts, title: str) -> None:
    if not is_studied(design):
        raise InputError(
            f"{title} has blocks that quantization studies do not cover; they take a single track "
            "without outer or modulation code, and a FIR, BCJR, SOVA, Viterbi or binary LDPC stage "
            "for each section that fixed.float_stages does not name"
        )
