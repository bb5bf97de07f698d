"""The language's numbers as Python's, with no digit lost or made up."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

# A float keeps any decimal of so many digits.
FLOAT_DIGITS = 15


class Rounded(float):
    """A float that shows only the digits that are known, where Python would pad them with zeros."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[Any, ...]:
        return Rounded, (self._text,)


def in_lowest_terms(numerator: int, denominator: int) -> Fraction:
    """Without reducing it again, which for a long fraction would take longer than finding it did."""
    fraction: Any = object.__new__(Fraction)
    fraction._numerator, fraction._denominator = numerator, denominator
    return fraction  # type: ignore[no-any-return]


def from_digits(text: str, known: int) -> float | Decimal:
    value = float(text)
    if known > FLOAT_DIGITS:
        return Decimal(text)
    if not 1e-300 < abs(value) < 1e300 and Decimal(text) != 0:
        return Decimal(text)
    return Rounded(text) if known == 0 or abs(value) >= 10 ** (known - 1) else value
