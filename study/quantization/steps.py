"""The steps from one design to its neighbours."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import TypeAlias

from ...fixed.formats import Format
from ...numerics.errors import InputError
from ..design import Design
from ..design.design import value_of
from ..stages.kinds.ldpc import LdpcDecoder
from .messages import MessageTables
from .settings import Changes, replaced_keys, searched_keys
from .signals import NO_FINER_THAN, formats_of, with_fraction

#: The key that a step is about, and how it goes about it. It names the like step of any design.
Label: TypeAlias = tuple[str, str]
Steps: TypeAlias = dict[Label, Changes]

_LENGTHS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128, 192, 256)
_SHORTENINGS = (0, 1, 3)
_FULL_SCALE_RATIO = 1.12
_DECODER_SIGNALS = ("message", "posterior")


class Neighbours:
    """None of the steps changes a key in ``kept``. Some may lead to what cannot be built.

    With ``designed`` messages, by their bits, any tables of the design are taken to be those.
    """

    def __init__(
        self,
        design: Design,
        kept: Collection[str] = (),
        designed: Mapping[int, MessageTables] | None = None,
    ) -> None:
        self._designed = designed or {}
        self._design, self._formats = design, formats_of(design)
        self._kept = {*kept, *replaced_keys(design)}

    def cheaper(self) -> Steps:
        """One bit less, from either end of a word; or a shorter or simpler detector."""
        steps = self.resized(-1) | self._detector_steps(-1)
        for name in _DECODER_SIGNALS:
            # Flooring in coarser steps acts as an offset, which the rule has to give back.
            if coarser := steps.get((f"fixed.{name}", "low end")):
                for how, rule in self._rules_for_coarser_messages().items():
                    steps[f"fixed.{name}", f"low end, {how}"] = coarser | rule
        if self._designed and not self._design.fixed.check_table:
            for bits, tables in self._designed.items():
                steps["fixed.message", f"designed, {bits} bits"] = tables.keys(
                    self._formats["posterior"]
                )
        return self._allowed(steps)

    def wider(self) -> Steps:
        """One bit more in each word; and in the decoder's two, which seldom helps in one alone."""
        steps = self.resized(+1)
        for end in ("low end", "high end"):
            both = [steps.get((f"fixed.{name}", end)) for name in _DECODER_SIGNALS]
            if both[0] and both[1]:
                steps["fixed.message", f"{end}, with the posterior"] = both[0] | both[1]
        return steps

    def dearer(self) -> Steps:
        return self._allowed(self.resized(+1) | self._detector_steps(+1))

    def free(self) -> Steps:
        """Changes of binary points, ranges and scales, which cost next to nothing."""
        steps: Steps = {}
        if "message" in self._formats:
            steps |= {("decoder.rule", how): rule for how, rule in self._check_rules().items()}
        for way, how in ((-1, "down"), (+1, "up")):
            if self._design.detector:
                steps["fixed.adc_full_scale", how] = self._full_scale(way)
            if "prior" in self._formats:
                steps["turbo.feedback_scale", how] = self._moved("turbo.feedback_scale", 2 * way)
            # The ADC's gain undoes a move of its binary point.
            for name in (name for name in self._formats if name != "adc"):
                for changes in self._reformat(name, 0, way):
                    steps[f"fixed.{name}", f"point {how}"] = changes
        return self._allowed(steps)

    def resized(self, way: int) -> Steps:
        """Each word with a bit more or less: at its low end, or at its high end."""
        steps: Steps = {}
        for name in self._formats:
            for low in self._reformat(name, way, way):
                steps[f"fixed.{name}", "low end"] = low
                if name == "adc":
                    steps["fixed.adc", "both ends"] = low | self._full_scale(way)
            for high in self._reformat(name, way, 0) if name != "adc" else ():
                steps[f"fixed.{name}", "high end"] = high
        return self._allowed(steps)

    def _reformat(self, name: str, more_bits: int, finer_bits: int) -> Iterator[Changes]:
        """One signal's new format, if there is such a one, and those that must follow it."""
        old = self._formats[name]
        with suppress(InputError):
            new = {name: Format(old.width + more_bits, old.frac_bits + finer_bits, old.signed)}
            for coarse, fine in NO_FINER_THAN:
                new |= self._aligned(new, coarse, fine, refining=finer_bits > 0)
            changes: Changes = {f"fixed.{signal}": str(fmt) for signal, fmt in new.items()}
            is_designed = self._designed and self._design.fixed.check_table
            if not (is_designed and new.keys() & _DECODER_SIGNALS):
                yield changes
                return
            # Designed messages have a width but no binary point, and follow the posterior's.
            bits = self._formats["message"].width + more_bits * (name == "message")
            if bits in self._designed and not (name == "message" and finer_bits):
                posterior = new.get("posterior", self._formats["posterior"])
                yield changes | self._designed[bits].keys(posterior)

    def _aligned(
        self, new: Mapping[str, Format], coarse: str, fine: str, *, refining: bool
    ) -> dict[str, Format]:
        # A detector has a prior format to satisfy even if it gets no priors.
        present = {*self._formats, *(["prior"] if self._design.detector else [])}
        first, second = (new.get(n, getattr(self._design.fixed, n)) for n in (coarse, fine))
        if not {coarse, fine} <= present or first.frac_bits <= second.frac_bits:
            return {}
        if refining:
            return {fine: with_fraction(second, first.frac_bits)}
        return {coarse: with_fraction(first, second.frac_bits)}

    def _detector_steps(self, way: int) -> Steps:
        steps: Steps = {}
        for key in searched_keys(self._design):
            if key == "detector.max_star":
                steps[key, "other"] = {key: "table" if way > 0 else "max"}
            elif key.startswith("detector."):
                now = value_of(self._design, key)
                onward = [length for length in _LENGTHS[::way] if (length - now) * way > 0]
                # RAMs come in powers of two, so the next length alone may save nothing.
                for place in _SHORTENINGS if way < 0 else (0,):
                    # A window of 0 is the whole sector, not a short one.
                    if place < len(onward) and (onward[place] or key == "detector.warm_up"):
                        steps[key, f"{place + 1} lengths on"] = {key: onward[place]}
        return steps

    def _full_scale(self, way: int) -> Changes:
        scaled = self._design.fixed.adc_full_scale * _FULL_SCALE_RATIO**way
        return {"fixed.adc_full_scale": float(f"{scaled:.3g}")}

    def _moved(self, key: str, sixteenths: int) -> Changes:
        count = round(16 * value_of(self._design, key)) + sixteenths
        return {key: min(max(count, 1), 16) / 16}

    @property
    def _decoder(self) -> LdpcDecoder:
        assert isinstance(self._design.decoder, LdpcDecoder)
        return self._design.decoder

    def _rules_for_coarser_messages(self) -> dict[str, Changes]:
        scaled = {"decoder.rule": "normalized-min-sum", "decoder.scale": 0.75}
        rules: dict[str, Changes] = {
            "rounded": scaled | {"fixed.decoder_rounding": "half-up"},
            "offset": self._offset(2 * self._formats["message"].step),
        }
        if self._decoder.rule == "normalized-min-sum":
            rules["larger scale"] = self._moved("decoder.scale", 2)
        return rules

    def _check_rules(self) -> dict[str, Changes]:
        decoder, step = self._decoder, self._formats["message"].step
        scaled = {"decoder.rule": "normalized-min-sum"}
        rounding = "half-up" if self._design.fixed.decoder_rounding == "floor" else "floor"
        if decoder.rule == "normalized-min-sum":
            # Rounding up is worth about an eighth of scale, so the two also move together.
            other = {"fixed.decoder_rounding": rounding}
            return {
                "scale down": self._moved("decoder.scale", -1),
                "scale up": self._moved("decoder.scale", +1),
                "rounding": other,
                "both": other | self._moved("decoder.scale", 2 if rounding == "floor" else -2),
                "offset": self._offset(max(round(0.5 / step), 1) * step),
            }
        words = round(decoder.offset / step) if decoder.rule == "offset-min-sum" else 0
        return {
            "offset down": self._offset(max(words - 1, 0) * step),
            "offset up": self._offset((words + 1) * step),
            "scale": scaled | {"decoder.scale": 0.75},
        }

    @staticmethod
    def _offset(offset: float) -> Changes:
        if not offset:
            return {"decoder.rule": "min-sum"}
        return {"decoder.rule": "offset-min-sum", "decoder.offset": offset}

    def _allowed(self, steps: Steps) -> Steps:
        def is_allowed(changes: Changes) -> bool:
            moved = [key for key, new in changes.items() if new != value_of(self._design, key)]
            return bool(moved) and not any(key in self._kept for key in moved)

        return {label: changes for label, changes in steps.items() if is_allowed(changes)}
