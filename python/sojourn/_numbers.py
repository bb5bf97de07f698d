"""The language's numbers as Python's, with no digit lost or made up.

Each keeps the answer that it came from, so that it goes back in with its bounds and its kind.
"""

import math
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from . import _arrays, _exchange, _pickles
from ._core import Answer

# A float keeps any decimal of so many digits.
FLOAT_DIGITS = 15
# Python refuses to print a whole number of more than 4,300 digits, which is a little over so many bits.
_PRINTABLE_BITS = 14_000
_OPERATORS = ("add", "sub", "mul", "truediv", "pow")


def _fits_float(value: Any) -> bool:
    return bool(value == 0 or 1e-300 < abs(float(value)) < 1e300)


def _asks_for_digits(spec: str) -> bool:
    return re.search(r"\.\d|[eEfFgGn%]$", spec) is not None


def _apply_ufunc(self: Any, *arguments: Any, **options: Any) -> Any:
    return _arrays.apply_ufunc(*arguments, **options)


class Number:
    """What the module's numbers have beside the type of Python's that they extend."""

    _answer: Answer | None = None
    _digits = 10

    @property
    def kind(self) -> str:
        """`"exact"`, `"proved"`, `"estimated"` or `"simulated"`, as `Explain` gives it."""
        return str(_exchange.call("Explain", (self,), {}, self._digits).kind)

    @property
    def error(self) -> Any:
        """A bound, an estimate or a standard error, as `Explain` gives it."""
        return _exchange.call("Explain", (self,), {}, self._digits).error

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, memo: object) -> Any:
        return self

    def __reduce_ex__(self, protocol: object) -> Any:
        with _exchange.Exchange(self._digits) as exchange:
            return _pickles.restore, (exchange.put(self).to_stored(), self._digits)


class Rounded(Number, float):
    """The best double that is known, which shows only the digits that are sure."""

    def __init__(self, value: Any = 0.0) -> None:
        self._text = value if isinstance(value, str) else None

    def __repr__(self) -> str:
        return self._text or float.__repr__(self)

    def __format__(self, spec: str, /) -> str:
        if _asks_for_digits(spec):
            return float.__format__(self, spec)
        return format(Decimal(repr(self)), spec) if spec else repr(self)


class Precise(Number, Decimal):
    """A float that a double cannot hold. Unlike a plain `Decimal`, it mixes with floats and fractions."""

    __array_ufunc__ = _apply_ufunc

    def log(self) -> Decimal:
        return self.ln()


class Whole(int):
    """A whole number that is longer than Python will print."""

    def __repr__(self) -> str:
        return Answer.fraction(self, 1).to_text()


class Exact(Number, Fraction):
    """A fraction that prints at any length, and that format strings and NumPy's functions take."""

    __array_ufunc__ = _apply_ufunc

    def __repr__(self) -> str:
        return f"Fraction({whole(self.numerator)}, {whole(self.denominator)})"

    def __str__(self) -> str:
        return str(whole(self.numerator)) + ("" if self.denominator == 1 else f"/{whole(self.denominator)}")

    def __format__(self, spec: str, /) -> str:
        return formatted(self, spec)

    # NumPy looks for these in an array of objects.
    def sqrt(self) -> float:
        return math.sqrt(self)

    def exp(self) -> float:
        return math.exp(self)

    def log(self) -> float:
        return math.log(self)


def _staying_exact(name: str) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        result = getattr(Fraction, name)(*operands)
        return in_lowest_terms(result.numerator, result.denominator) if type(result) is Fraction else result

    return apply


def _mixing(name: str, is_reflected: bool) -> Callable[..., Any]:
    def apply(own: Decimal, other: Any) -> Any:
        if not isinstance(other, (int, float, Decimal, Fraction)):
            return NotImplemented
        decimal = Decimal(other.numerator) / other.denominator if isinstance(other, Fraction) else Decimal(other)
        operands = (decimal, Decimal(own)) if is_reflected else (Decimal(own), decimal)
        result = getattr(operator, name)(*operands)
        is_float = isinstance(other, float) and (_fits_float(result) or not result.is_finite())
        return float(result) if is_float else Precise(result)

    return apply


for _name in _OPERATORS:
    for _method in (f"__{_name}__", f"__r{_name}__"):
        setattr(Exact, _method, _staying_exact(_method))
        setattr(Precise, _method, _mixing(_name, _method.startswith("__r")))
for _method in ("__neg__", "__abs__"):
    setattr(Exact, _method, _staying_exact(_method))


def whole(value: int) -> int:
    return Whole(value) if value.bit_length() > _PRINTABLE_BITS else value


def in_lowest_terms(numerator: int, denominator: int) -> Exact:
    """Without reducing it again, which for a long fraction would take longer than finding it did."""
    fraction: Any = object.__new__(Exact)
    fraction._numerator, fraction._denominator = numerator, denominator
    return fraction  # type: ignore[no-any-return]


def from_float(answer: Answer, text: str, known: int) -> Rounded | Precise:
    if known > FLOAT_DIGITS or not _fits_float(Decimal(text)):
        return Precise(text)
    number, shown = Rounded(known and answer.to_f64() or 0.0), float(text)
    # Python would pad a large number with zeros that are not known.
    number._text = text if known == 0 or abs(shown) >= 10 ** (known - 1) else repr(shown)
    return number


def formatted(exact: Any, spec: str) -> str:
    """An exact number in a format string. Every digit that the format asks for is right."""
    if not _asks_for_digits(spec):
        return format(str(exact), spec)
    places = re.search(r"\.(\d+)", spec)
    count = int(places[1]) if places else 6
    size = max(0, Decimal(_exchange.call("evalf", (exact, 20), {})).adjusted())
    decimal = _exchange.call("evalf", (exact, count + size + 20), {})
    return format(float(decimal) if count + size < FLOAT_DIGITS - 2 and _fits_float(decimal) else decimal, spec)
