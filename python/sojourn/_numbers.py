"""The language's numbers as Python's, with no digit lost or made up.

Each keeps the answer that it came from, so that it goes back in with its bounds and its kind.
"""

import contextlib
import math
import operator
import re
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from . import _arrays, _exchange, _pickles, _values
from ._core import Answer

# A float keeps any decimal of so many digits.
FLOAT_DIGITS = 15
# Python refuses to print a whole number of more than 4,300 digits, which is a little over so many bits.
_PRINTABLE_BITS = 14_000
_OPERATORS = ("add", "sub", "mul", "truediv", "pow")
# These bring a number that no double holds back among the doubles, or nearer to them.
OF_ANY_SIZE = frozenset({"sqrt", "log", "log2", "log10"})
# From this size on, a float may be an id or a Unix time, and ten digits would not tell it from the next.
LARGE = 1e9
# The most, relatively, that the rounding of its arguments is taken to move a whole result.
_MOST_NOISE = 1e-14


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

    def _explained(self) -> Any:
        if self._answer is None and not isinstance(self, Fraction):
            raise AttributeError("a float has no kind or error after Python's own arithmetic")
        return _exchange.call("Explain", (self,), {}, self._digits)

    @property
    def kind(self) -> str:
        """`"exact"`, `"proved"`, `"estimated"` or `"simulated"`, as `Explain` gives it."""
        return str(self._explained().kind)

    @property
    def error(self) -> Any:
        """A bound, an estimate or a standard error, as `Explain` gives it: before the rounding to a double."""
        return self._explained().error

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, memo: object) -> Any:
        return self

    def __reduce_ex__(self, protocol: object) -> Any:
        if self._answer is None:
            return type(self), (str(self),)
        with _exchange.Exchange(self._digits):
            return _pickles.restore, (self._answer.to_stored(), self._digits)


class Rounded(Number, float):
    """The best double that is known, which shows only the digits that are sure."""

    _text: str

    def __new__(cls, value: Any = 0.0) -> Any:
        # `statistics` makes its results by the type of its data.
        return _rounded(float(value), value) if isinstance(value, str) else float(value)

    def __repr__(self) -> str:
        return self._text

    def __format__(self, spec: str, /) -> str:
        if _asks_for_digits(spec):
            return float.__format__(self, spec)
        return format(float(self._text), spec) if spec else self._text


def _rounded(value: float, text: str) -> Rounded:
    number = float.__new__(Rounded, value)
    number._text = text
    return number


class Precise(Number, Decimal):
    """A float that a double cannot hold. Unlike a plain `Decimal`, it mixes with floats and fractions."""

    __array_ufunc__ = _apply_ufunc

    def log(self) -> Decimal:
        return self.ln()

    def log2(self) -> Decimal:
        return self.ln() / Decimal(2).ln()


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

    def __reduce_ex__(self, protocol: object) -> Any:
        """As a plain fraction, which loads without the module, if Python can print that."""
        is_long = max(self.numerator.bit_length(), self.denominator.bit_length()) > _PRINTABLE_BITS
        if not is_long:
            return Fraction, (self.numerator, self.denominator)
        return _pickles.restore, (Answer.fraction(self.numerator, self.denominator).to_stored(), self._digits)

    # NumPy looks for these in an array of objects.
    def sqrt(self) -> Any:
        return beyond_floats("sqrt", self) or math.sqrt(self)

    def exp(self) -> float:
        return math.exp(self)

    def log(self) -> Any:
        return beyond_floats("log", self) or math.log(self)


def beyond_floats(name: str, exact: Any) -> Any:
    """One of `OF_ANY_SIZE`, for a positive exact number that no double holds. For any other it is `None`."""
    with contextlib.suppress(OverflowError, ValueError):
        if 1e-300 < abs(float(exact)) < 1e300:
            return None
    decimal = _exchange.call("evalf", (exact, 20), {})
    if not isinstance(decimal, Precise) or decimal <= 0:
        return None
    result = getattr(decimal, name)()
    return float(result) if _fits_float(result) else Precise(f"{result:.16e}")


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
    value, shown = known and answer.to_f64() or 0.0, float(text)
    # The double 1/3 is short of a third, but 3 times it must count as 1.
    noise = min(2 * sys.float_info.epsilon * abs(shown), _MOST_NOISE)
    if shown.is_integer() and abs(shown) < LARGE and abs(value - shown) <= noise * abs(shown):
        value = shown
    # Python would pad a large number with zeros that are not known.
    return _rounded(value, text if known == 0 or abs(shown) >= 10 ** (known - 1) else repr(shown))


def goes_in_plain(number: Number, digits: int) -> bool:
    """Whether a float goes back in as any other would: to serve as a count, or to take the digits in force.
    An estimate never does, as it would pass for proved."""
    if isinstance(number, Rounded):
        is_wanted = digits != number._digits or (number.is_integer() and bool(number))
    else:
        is_wanted = isinstance(number, Precise) and digits > number._digits
    return is_wanted and number.kind == "proved"


def formatted(exact: Any, spec: str) -> str:
    """An exact number in a format string. Every digit that the format asks for is right, and a tie goes to even."""
    if not _asks_for_digits(spec):
        return format(str(exact), spec)
    places = re.search(r"\.(\d+)", spec)
    count = int(places[1]) if places else 6
    rough = _exchange.call("evalf", (exact, 20), {})
    # A formula's own error says that its symbols need values.
    size = max(0, Decimal(float(rough) if isinstance(rough, _values.Formula) else rough).adjusted())
    style = spec[-1].lower()
    rounding = {"f": f".{count}f", "%": f".{count + 2}f", "e": f".{count}e"}.get(style, f".{max(count - 1, 0)}e")
    decimal = Decimal(format(Decimal(_exchange.call("evalf", (exact, count + size + 20), {})), rounding))
    return format(float(decimal) if count + size < FLOAT_DIGITS - 2 and _fits_float(decimal) else decimal, spec)
