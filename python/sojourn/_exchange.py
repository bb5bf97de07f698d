"""One visit to the calculator: Python's values go in, and its answers come back as Python's."""

import contextlib
import datetime
import inspect
import numbers
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from types import TracebackType
from typing import TYPE_CHECKING, Any

from . import _core, _errors, _frames, _numbers, _sympy, _values
from ._core import Answer

if TYPE_CHECKING:
    from typing_extensions import Self

_digits: ContextVar[int] = ContextVar("digits", default=10)
# These give a function the variables of a chain that its parameters name.
_BY_VARIABLE = frozenset({"MarkovChain", "At", "Total", "PassageTime"})


@contextlib.contextmanager
def digits(count: int) -> Iterator[None]:
    """Within a `with` block, floats have so many significant digits. Otherwise they have 10."""
    if not isinstance(count, int) or not 1 <= count <= 100_000:
        raise _errors.ArgumentError(f"digits must be a whole number from 1 to 100,000, but got {count!r}")
    token = _digits.set(count)
    try:
        yield
    finally:
        _digits.reset(token)


class Exchange:
    """As a context, it passes on warnings, and turns a failure into one of the module's exceptions."""

    __slots__ = ("calculator", "digits", "keeps_names", "raised", "shown", "symbols")

    def __init__(self, count: int | None = None, calculator: _core.Calculator | None = None) -> None:
        self.digits = count or _digits.get()
        self.calculator = calculator or _core.Calculator(self.digits)
        # The SymPy symbols that went in, so that the same ones come out.
        self.symbols: dict[str, Any] = {}
        self.keeps_names = False
        self.raised: BaseException | None = None
        self.shown: list[tuple[str, Any]] = []

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        for event in self.calculator.take_events():
            if event[0] == "warning":
                _errors.warn(event[1])
            else:
                self.shown.append(event)
        if isinstance(error, _core.Failure):
            raise _errors.from_failure(error) from self.raised

    def combine(self, code: str, *operands: Answer) -> Answer:
        """Some fixed code of the package's, on the values `a` and `b`."""
        calculator = _core.Calculator(self.digits)
        for name, operand in zip("ab", operands):
            calculator.bind(name, operand)
        answer = calculator.execute(code)
        for kind, message in calculator.take_events():
            if kind == "warning":
                _errors.warn(message)
        return answer or Answer.nothing()

    def put(self, value: Any) -> Answer:
        if isinstance(value, _values.Value):
            self.symbols.update(value._symbols)
            return value._answer
        if isinstance(value, bool):
            return Answer.truth(value)
        if isinstance(value, (int, Fraction)):
            return Answer.fraction(value.numerator, value.denominator)
        if isinstance(value, float):
            return self.put_decimal(float.__repr__(value), self.digits)
        if isinstance(value, str):
            return Answer.text(value)
        if isinstance(value, (list, tuple)):
            return Answer.of_items([self.put(item) for item in value])
        return self._put_unusual(value)

    def put_decimal(self, text: str, count: int) -> Answer:
        if text.lower() == "nan":
            return Answer.nothing()
        if "inf" in text.lower():
            return Answer.infinity(text.startswith("-"))
        return Answer.decimal(text, count)

    def _put_unusual(self, value: Any) -> Answer:
        sympy, numpy = sys.modules.get("sympy"), sys.modules.get("numpy")
        if value is None or _frames.is_missing(value):
            return Answer.nothing()
        if isinstance(value, Decimal):
            return self.put_decimal(str(value), max(self.digits, len(value.as_tuple().digits)))
        if isinstance(value, range):
            if value.step == 1 and value.start < value.stop:
                return self.combine("a..b", self.put(value.start), self.put(value.stop - 1))
            return self.put(list(value))
        if isinstance(value, os.PathLike):
            return Answer.text(os.fsdecode(value))
        if isinstance(value, (datetime.date, datetime.time, datetime.timedelta)):
            return Answer.text(_frames.time_text(value))
        if sympy and isinstance(value, (sympy.Basic, sympy.MatrixBase)):
            return _sympy.put(self, value)
        if numpy and isinstance(value, numpy.floating):
            return self.put_decimal(str(value), self.digits)
        if isinstance(value, Mapping) or _frames.is_frame(value):
            columns = _frames.columns(value)
            return Answer.of_columns([(name, [self.put(cell) for cell in cells]) for name, cells in columns])
        if (plain := _frames.as_plain(value)) is not value:
            return self.put(plain)
        if isinstance(value, numbers.Rational):
            return Answer.fraction(int(value.numerator), int(value.denominator))
        if name := getattr(value, "_sojourn_name", None):
            return self.combine(name)
        if callable(value):
            return self._put_function(value)
        if isinstance(value, Iterator):
            return self.put(list(value))
        raise _errors.ArgumentError(f"sojourn has no value for a {type(value).__name__}: {value!r:.80}")

    def _put_function(self, function: Callable[..., Any]) -> Answer:
        def call(arguments: list[Answer]) -> Answer:
            try:
                with digits(self.digits), Exchange() as inner:
                    return inner.put(function(*map(inner.take, arguments)))
            except BaseException as raised:
                self.raised = raised
                raise

        if not self.keeps_names:
            return Answer.function(call)
        # A parameter with a default, as in `lambda n, h=h: ...`, is the function's own.
        parameters = [own for own in inspect.signature(function).parameters.values() if own.default is own.empty]
        names = ", ".join(Answer.symbol(own.name).to_text() for own in parameters)
        return self.combine(f"(_python -> ({names}) -> _python({names}))(a)", Answer.function(call))

    def take(self, answer: Answer) -> Any:
        kind, parts = answer.view()
        if kind in ("plain", "nothing"):
            return parts
        if kind == "fraction":
            return _numbers.in_lowest_terms(*parts)
        if kind == "float":
            return _numbers.from_digits(*parts)
        if kind == "list":
            return [self.take(item) for item in parts]
        if kind == "range":
            first, last = map(self.take, parts)
            if isinstance(first, int) and isinstance(last, int):
                return range(first, last + 1)
        return _values.BY_KIND.get(kind, _values.Value)(answer, parts, self.symbols, self.digits)


def call(name: str, arguments: tuple[Any, ...], named: dict[str, Any], count: int | None = None) -> Any:
    """A built-in's value, or its picture. A named argument of `None` is one that is left out."""
    with Exchange(count) as exchange:
        exchange.keeps_names = name in _BY_VARIABLE
        given: list[tuple[str | None, Answer]] = [(None, exchange.put(value)) for value in arguments]
        for key, value in named.items():
            if value is not None:
                given.append((key[:-1] if key in _values.ESCAPED else key, exchange.put(value)))
        result = exchange.take(exchange.calculator.call(name, given))
    for kind, shown in exchange.shown:
        if kind == "figure":
            return _values.Figure(*shown)
        print(shown)
    if isinstance(result, _values.Value):
        result._recipe = (call, (name, arguments, named, exchange.digits))
    return result
