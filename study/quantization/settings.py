"""What the search may change in a design, and the designs that it may start from."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeAlias, cast

from ...fixed.formats import Format
from ...numerics.errors import InputError, require_choice
from ..design import Design
from ..design.arguments import one_or_more
from ..design.design import value_of
from ..design.overrides import as_key
from ..stages.fitting import in_words_of
from ..stages.kinds.trellis import TrellisDetector
from .buildable import require_buildable
from .signals import formats_of, with_formats

#: Dotted keys and their values.
Changes: TypeAlias = dict[str, Any]

_WIDEST_START = 16
_TABLE_KEYS = ("fixed.check_table", "fixed.reconstruction")
_RULE_KEYS = ("decoder.rule", "decoder.scale", "decoder.offset", "fixed.decoder_rounding")


def searched_keys(design: Design) -> list[str]:
    keys = [f"fixed.{name}" for name in formats_of(design)]
    if design.detector:
        keys.append("fixed.adc_full_scale")
    if "detector" in in_words_of(design):
        keys += [f"detector.{key}" for key in cast(TrellisDetector, design.detector).own_keys]
    if "decoder" in in_words_of(design):
        keys += [key for key in _RULE_KEYS if key not in replaced_keys(design)]
    if "fixed.prior" in keys:
        keys.append("turbo.feedback_scale")
    return keys


def replaced_keys(design: Design) -> tuple[str, ...]:
    """Where ``[fixed]`` states the check rule, the search leaves it alone."""
    formats = design.fixed
    return _RULE_KEYS * any((formats.scales, formats.offsets, formats.check_table))


def may_design_messages(design: Design, kept: Collection[str]) -> bool:
    """Tables would replace the check rule, which the user may have settled."""
    formats = design.fixed
    is_stated = replaced_keys(design) or formats.reconstruction or formats.minimum_clip
    is_kept = {"fixed.message", *_RULE_KEYS}.intersection(kept)
    is_symmetric = formats.message_range in (None, "symmetric")
    return "decoder" in in_words_of(design) and is_symmetric and not (is_stated or is_kept)


def kept_keys(design: Design, names: Iterable[str]) -> frozenset[str]:
    """The keys that a user's names stand for. A section's name, or a key's own, will do."""
    keys, kept = searched_keys(design), set[str]()
    for name in map(as_key, one_or_more(names)):
        meant = {key for key in keys if name in (key, *key.split("."))}
        if not meant:
            require_choice("a key to keep", name, keys)
        kept |= meant
    if kept & {"decoder.scale", "decoder.offset"}:
        kept.add("decoder.rule")  # under another rule the key would mean nothing
    return frozenset(kept)


def settings_of(design: Design) -> Changes:
    """The searched keys that have an effect, as a design file would spell them."""
    rule = getattr(design.decoder, "rule", None)
    idle = {
        "decoder.scale": rule != "normalized-min-sum",
        "decoder.offset": rule != "offset-min-sum",
    }
    keys = [key for key in searched_keys(design) if not idle.get(key)]
    keys += [key for key in _TABLE_KEYS if design.decoder and value_of(design, key)]
    return {key: value_of(design, key) for key in keys}


def with_buildable_algorithms(design: Design) -> Design:
    """The design with the nearest algorithms that hardware has."""
    return design.with_overrides(
        {
            f"{name}.{key}": value
            for name in sorted(in_words_of(design))
            for key, value in getattr(design, name).nearest_in_hardware().items()
            if value != getattr(getattr(design, name), key)
        }
    )


def starts(design: Design, kept: Collection[str]) -> Iterator[Design]:
    """The design's own formats and the default ones, each also with more bits at both ends.

    The defaults are there for a design whose formats are far off. Some may not be buildable.
    """
    given = with_buildable_algorithms(design)
    defaults = given.with_overrides({"fixed": None}).to_dict()["fixed"]
    if design.fixed.to_check:
        defaults["to_check"] = defaults["posterior"]
    free = {key.removeprefix("fixed.") for key in searched_keys(design) if key not in kept}
    if "fixed.prior" not in kept:
        free.add("prior")  # even without feedback it has to suit the branch metrics
    usual = with_formats(given, {key: value for key, value in defaults.items() if key in free})
    yield from (given, usual)
    for base, bits in ((given, 1), (usual, 1), (usual, 3)):
        formats = {name: fmt for name, fmt in formats_of(base).items() if name in free}
        with suppress(InputError):
            yield with_formats(base, {n: _wider(n, fmt, bits) for n, fmt in formats.items()})


def require_usable_start(design: Design, kept: Collection[str]) -> None:
    """Refuse kept keys that no hardware can have, before any time is spent."""
    buildable = with_buildable_algorithms(design)
    for key in kept:
        if value_of(buildable, key) != value_of(design, key):
            raise InputError(
                f"{key} cannot be kept, since hardware has no {value_of(design, key)!r}"
            )
    refusals = []
    for start in starts(design, kept):
        try:
            return require_buildable(start, ())
        except InputError as error:
            refusals.append(error)
    raise refusals[0]


def _wider(name: str, fmt: Format, bits: int) -> Format:
    width = min(fmt.width + (bits if name == "adc" else 2 * bits), _WIDEST_START)
    return Format(width, fmt.frac_bits + bits, fmt.signed) if width > fmt.width else fmt
