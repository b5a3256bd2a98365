"""Speeds beside those of a saved ``readchan bench --json``."""

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from ...files.text import read_text
from ...numerics.errors import InputError
from ..design import Design
from .benchmarks import Speed

_MAX_BYTES = 1 << 20
_OUR_MODELS = ("fixed", "golden", "both")


class Setting(BaseModel):
    """What two runs must share, for a change of speed to be one of the code."""

    design_digest: str
    snr_db: Annotated[float, Field(allow_inf_nan=False)]
    processor: str


class _SavedSpeed(BaseModel):
    block: str
    model: str
    bits_per_loop: Annotated[float, Field(ge=1e-9, le=1e15)]


class Change(NamedTuple):
    """``ratio`` is the speed over the saved one, both in calibration loops."""

    block: str
    model: str
    ratio: float
    is_slowdown: bool


class SavedRun(Setting):
    speeds: list[_SavedSpeed] = Field(min_length=1)

    def change(self, speed: Speed, tolerance: float) -> Change | None:
        """None if that block was not saved. A peer's loss of speed is no slowdown of ours."""
        for saved in self.speeds:
            if (saved.block, saved.model) == (speed.block, speed.model):
                ratio = speed.bits_per_loop / saved.bits_per_loop
                is_slowdown = ratio < 1 - tolerance and speed.model in _OUR_MODELS
                return Change(speed.block, speed.model, ratio, is_slowdown)
        return None

    def caveats(self, setting: Setting, speeds: Iterable[Speed]) -> Iterator[str]:
        if setting.design_digest != self.design_digest:
            yield "is of another design"
        if setting.snr_db != self.snr_db:
            yield f"is at {self.snr_db:g} dB"
        if setting.processor != self.processor:
            yield f"is from another processor ({self.processor}), where blocks compare differently"
        ours = {(saved.block, saved.model) for saved in self.speeds if saved.model in _OUR_MODELS}
        if untimed := sorted(ours - {(speed.block, speed.model) for speed in speeds}):
            names = "; ".join(f"{block} ({model})" for block, model in untimed)
            yield f"has blocks that were not timed now: {names}"


def design_digest(design: Design) -> str:
    return hashlib.sha256(design.to_toml().encode()).hexdigest()[:16]


def read_saved_run(path: str | Path) -> SavedRun:
    try:
        return SavedRun.model_validate_json(read_text(path, _MAX_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join(filter(None, [".".join(map(str, first["loc"])), first["msg"]]))
        raise InputError(
            f"{path} is no calibrated benchmark ({cause}); save one with "
            "`readchan bench --json > FILE.json`"
        ) from None
