"""What was simulated: all that affects the counts, but for the SNR and the seed."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...numerics.errors import InputError
from ..chain import Chain
from ..design import Design, design_from_dict
from ..stages.traits import model_of
from .revisions import revision_of

# A spreadsheet's cell holds 32,767 characters.
_LONGEST_SECTIONS = {"code": 20_000, "decoder": 5000}


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """``settings`` is the expanded design. ``key`` is a hash of what in it affects the counts."""

    key: str
    name: str
    model: str
    revision: int
    snr_definition: str
    user_bits: int
    channel_bits: int
    settings: Mapping[str, Any]
    code_digest: str

    @classmethod
    def of(cls, design: Design, model: str, system: Chain) -> "Experiment":
        settings = design.to_dict()
        revision = revision_of(settings, model_of(model))
        hashed = [model_of(model), revision, system.digest, _effective(settings, model)]
        for section, longest in _LONGEST_SECTIONS.items():
            if len(str(settings.get(section))) > longest:
                settings[section] = {"kind": "too large to store"}
        return cls(
            key="k" + hashlib.sha256(json.dumps(hashed, sort_keys=True).encode()).hexdigest()[:16],
            name=design.name,
            model=model,
            revision=revision,
            snr_definition=system.snr_definition,
            user_bits=system.user_bits,
            channel_bits=system.channel_bits,
            settings=settings,
            code_digest=system.digest,
        )

    @classmethod
    def from_description(cls, key: str, description: Mapping[str, Any]) -> "Experiment":
        try:
            return cls(key=key, **description)
        except TypeError:
            raise InputError(f"the description of the results with key {key} is damaged") from None

    def is_of(self, design: Design) -> bool:
        """Whether this design, as it is now, gives these counts."""
        system = Chain(design, model="golden" if self.model == "golden" else "fixed")
        return self.of(design, self.model, system).key == self.key

    @property
    def outdated(self) -> bool:
        """Whether this readchan gives other counts for these settings."""
        return self.revision != revision_of(self.settings, model_of(self.model))

    @property
    def float_stages(self) -> list[str]:
        """Those that were floating point on request, in a model that otherwise is not."""
        asked = self.settings.get("fixed", {}).get("float_stages", ())
        return [name for name in asked if name in self.settings and self.model != "golden"]

    @property
    def label(self) -> str:
        return with_float_label(f"{self.name} {self.model}", self.float_stages)

    def description(self) -> dict[str, Any]:
        """A board's counts are stored as the fixed model's, which they continue."""
        described = vars(self) | {"model": model_of(self.model)}
        return {name: value for name, value in described.items() if name != "key"}

    def effective_settings(self) -> dict[str, Any]:
        """Dotted keys that tell this experiment from others, its code's among them."""
        code = {f"code.{key}": value for key, value in self.settings.get("code", {}).items()}
        code.pop("code.base_matrix", None)
        if "code.file" in code:
            code["code.file"] = code["code.file"].replace("\\", "/").rpartition("/")[2]
        return _effective(self.settings, self.model) | code

    def design(self) -> Design:
        return design_from_dict(self.settings, name=self.name)


def _effective(settings: Mapping[str, Any], model: str) -> dict[str, Any]:
    """The code counts by its digest, not by where it came from."""
    idle = {"format", "hardware", "code", *(["fixed"] if model == "golden" else [])}
    return {
        f"{section}.{key}": value
        for section, table in settings.items()
        if section not in idle
        for key, value in table.items()
    }


def with_float_label(title: str, stages: list[str]) -> str:
    return f"{title} ({' and '.join(stages)} in floating point)" if stages else title


class OfExperiment:
    """What a counted and an estimated point both tell of their curve."""

    experiment: Experiment

    @property
    def name(self) -> str:
        return self.experiment.name

    @property
    def model(self) -> str:
        return self.experiment.model

    @property
    def snr_definition(self) -> str:
        return self.experiment.snr_definition

    @property
    def outdated(self) -> bool:
        """Whether a release whose models give other results made this."""
        return self.experiment.outdated
