"""Arguments that may be one value or several."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from ...numerics.errors import InputError


def one_or_more(given: Any) -> list[Any]:
    """A text is one item, and not its letters."""
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def as_snrs(given: float | Iterable[float]) -> list[float]:
    snrs = one_or_more(given)
    if wrong := [snr for snr in snrs if not isinstance(snr, Real)]:
        raise InputError(f"an SNR is {wrong[0]!r}; it must be a number, in dB")
    return snrs
