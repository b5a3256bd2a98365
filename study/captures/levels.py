"""What can be told of a capture's scale without a training pattern."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.errors import InputError
from ..chain import Chain
from .expected import simulated_samples
from .sectors import Sectors

# Between these ratios to the model's level, another SNR explains the difference.
_USUAL_LEVEL = 0.85, 1.18


def require_soft_values(values: Floats, name: str, what: str) -> None:
    if not values.size:
        raise InputError(f"{name}: --skip leaves nothing of it")
    if not values.any():
        raise InputError(f"{name}: the first {values.size} values are all 0; there is no signal")
    lacking = "no LLR is negative, so give"
    if np.isin(values, (0, 1)).all() and not values.all():
        cure = f"{lacking} ln P(0)/P(1), or for hard decisions add --offset 0.5 --invert --scale 8"
        raise InputError(
            f"{name} holds 0/1 bits, not {what}; "
            + (cure if what == "LLRs" else "give the readback signal")
        )
    if what == "LLRs" and 0 <= values.min() < 0.5 < values.max() <= 1:
        raise InputError(
            f"{name} holds probabilities, not LLRs; {lacking} ln P(0)/P(1), or with a loss add "
            "--offset 0.5 --scale 8, and --invert if they are those of bit 1"
        )


def at_the_models_level(sectors: Sectors, system: Chain, *, has_code: bool) -> Sectors:
    """Samples as they are, or as the design's ADC words; or failing that, matched in power."""
    values, model = sectors.usual().values, simulated_samples(system)
    scales = [1.0]
    if (values == np.rint(values)).all():
        with suppress(InputError):
            hardware = system.hardware
            scales.append(hardware.design.fixed.adc.step / hardware.adc_gain)
    for scale in scales:
        level = scale * values.std() / model.std()
        centred = abs(scale * values.mean() - model.mean()) < model.std() / 4
        if centred and _USUAL_LEVEL[0] < level < _USUAL_LEVEL[1]:
            return replace(sectors, scale=sectors.scale * scale)
    # Data that is far from random, such as all zeros, has another level by rights.
    near = np.abs(values).max() < 2 * np.abs(model).max() < 8 * np.abs(values).max()
    if near and (system.receive(values).converged.all() if has_code else _is_steady(values)):
        return sectors
    if not values.std():
        raise InputError(f"{sectors.capture.name}: the first samples are all alike")
    scale = float(model.std() / values.std())
    offset = sectors.offset + float(values.mean() - model.mean() / scale) * sectors.scale
    warnings.warn(
        f"{sectors.capture.name}: the samples are not at the design's level, so {offset:.4g} was "
        f"taken off and they were multiplied by {scale:.4g}; --training does this more exactly, "
        "and --scale 1 not at all",
        stacklevel=2,
    )
    return replace(sectors, scale=sectors.scale * scale, offset=offset)


def _is_steady(values: Floats) -> bool:
    return bool(abs(values.mean()) > values.std() and abs(abs(values.mean()) - 1) < 0.15)
