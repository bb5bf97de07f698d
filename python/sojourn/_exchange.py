"""One visit to the calculator: Python's values go in, and its answers come back as Python's."""

import contextlib
import datetime
import inspect
import math
import numbers
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from types import TracebackType
from typing import TYPE_CHECKING, Any

from . import _core, _errors, _frames, _law, _numbers, _pickles, _scipy, _sympy, _values
from ._core import Answer

if TYPE_CHECKING:
    from typing_extensions import Self

_digits: ContextVar[int] = ContextVar("digits", default=10)
# These give a function the variables of a chain that its parameters name.
_BY_VARIABLE = frozenset({"MarkovChain", "At", "Total", "PassageTime"})
# These take a list of points, and so a `range` as one.
_AT_POINTS = frozenset({"PDF", "CDF", "SF", "HF", "CHF", "IDF", "Quantile"})
# A pair is a range where a list has no meaning.
_OVER_RANGE = frozenset({"int", "fsolve"})
_PLOTS = frozenset({"Plot", "PlotDist"})
# A double with more digits than these comes from arithmetic, and not from a keyboard.
_TYPED_DIGITS = 13
# So many digits tell any double from the next.
_DOUBLE_DIGITS = 17

BY_KIND: dict[str, type["_values.Value"]] = {
    "formula": _values.Formula,
    "matrix": _values.Matrix,
    "table": _values.Table,
    "result": _values.Result,
    "law": _law.Law,
}


@contextlib.contextmanager
def digits(count: int) -> Iterator[None]:
    """Within a `with` block, floats have this many significant digits. The default is 10."""
    if not isinstance(count, int) or not 1 <= count <= 100_000:
        raise _errors.ArgumentError(f"digits must be a whole number from 1 to 100,000, but got {count!r}")
    token = _digits.set(count)
    try:
        yield
    finally:
        _digits.reset(token)


class Exchange:
    """As a context, it passes on warnings, and turns a failure into one of the module's exceptions."""

    __slots__ = ("calculator", "digits", "dtypes", "float_digits", "keeps_names", "raised", "shown", "symbols")

    def __init__(self, count: int | None = None, calculator: _core.Calculator | None = None) -> None:
        self.digits = count or _digits.get()
        # Those that a float shows once it is in.
        self.float_digits = self.digits
        self.calculator = calculator or _core.Calculator(self.digits)
        # The SymPy symbols that went in, so that the same ones come out.
        self.symbols: dict[str, Any] = {}
        # Likewise the types of a frame's columns, where `to_pandas` could not tell them.
        self.dtypes: dict[str, Any] = {}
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
            self.symbols.update(
                {name: own for name, own in value._symbols.items() if own is not None or name not in self.symbols}
            )
            self.dtypes.update(value._dtypes)
            return value._answer
        if isinstance(value, _numbers.Number) and value._answer is not None:
            if not _numbers.goes_in_plain(value, self.digits):
                return value._answer
            value = float(value) if isinstance(value, float) else value
        if isinstance(value, bool):
            return Answer.truth(value)
        if isinstance(value, (int, Fraction)):
            return Answer.fraction(value.numerator, value.denominator)
        if isinstance(value, float):
            return self.put_decimal(float.__repr__(value), self.float_digits)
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

    def put_cell(self, cell: Any) -> Answer:
        """A cell of a kind that the language lacks, such as an interval of `pandas.cut`, is its text."""
        if _is_id(cell):
            return self.put(int(cell))
        try:
            return self.put(cell)
        except (_errors.ArgumentError, _core.Failure):
            return Answer.text(str(cell))

    def put_condition(self, value: Any) -> Answer:
        """What a cell is compared with. The language compares floats by the digits that they show."""
        if isinstance(plain := _frames.as_plain(value), (list, tuple)):
            return Answer.of_items([self.put_condition(item) for item in plain])
        if not isinstance(plain, float) or isinstance(plain, _numbers.Number) or not math.isfinite(plain):
            return self.put(value)
        text = float.__repr__(plain)
        if abs(plain) >= _numbers.LARGE:
            return Answer.decimal(text, None)
        length = len(Decimal(text).normalize().as_tuple().digits)
        return Answer.decimal(text, max(self.digits, length) if length <= _TYPED_DIGITS else self.digits)

    def note_type(self, name: str, column: Any) -> None:
        """Of a column that would come back as another: times as text, text as times, or large floats as integers."""
        cells, dtype = _frames.as_plain(column), getattr(column, "dtype", None)
        if dtype is not None and dtype.kind in "Mm":
            self.dtypes[name] = dtype
        elif isinstance(cells, (list, tuple)) and any(isinstance(cell, str) for cell in cells):
            self.dtypes[name] = str
        elif isinstance(cells, (list, tuple)) and any(_is_id(cell) for cell in cells):
            self.dtypes[name] = float

    def _put_table(self, table: Any) -> Answer:
        columns = []
        for name, column in _frames.columns(table):
            self.note_type(name, column)
            columns.append((name, [self.put_cell(cell) for cell in _frames.as_plain(column)]))
        return Answer.of_columns(columns)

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
            return self._put_table(value)
        if numpy and type(value) is numpy.ndarray and value.ndim == 1 and value.dtype == float:
            return Answer.of_doubles(value.tolist(), self.float_digits)
        if _scipy.is_distribution(value):
            return _scipy.put(self, value)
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
            return _numbers.whole(parts) if isinstance(parts, int) else parts
        if kind in ("fraction", "float"):
            number = _numbers.from_float(answer, *parts) if kind == "float" else _numbers.in_lowest_terms(*parts)
            number._answer, number._digits = answer, self.digits
            return number
        if kind == "list":
            return [self.take(item) for item in parts]
        if kind == "range":
            first, last = map(self.take, parts)
            if isinstance(first, int) and isinstance(last, int):
                return range(first, last + 1)
        return BY_KIND.get(kind, _values.Value)(answer, parts, self)


def _is_id(cell: Any) -> bool:
    is_plain = isinstance(cell, float) and not isinstance(cell, _numbers.Number)
    return is_plain and _numbers.LARGE <= abs(cell) < 2**53 and cell.is_integer()


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2


def _argument(exchange: Exchange, function: str, key: int | str, value: Any) -> Answer:
    """`key` is its place or its name."""
    is_axis = key == 1 or (isinstance(key, str) and key not in ("value", "data", "labels", "curve", "bins"))
    if function in _PLOTS and is_axis and _is_pair(value):
        return exchange.combine("a..b", *map(exchange.put, value))
    if function in _AT_POINTS and isinstance(value, range):
        return exchange.put(list(value))
    if function == "Select" and isinstance(key, str) and key != "table":
        return exchange.put_condition(value)
    if function == "Explain" and isinstance(value, _numbers.Number) and value._answer is not None:
        return value._answer
    if function == "Table" and isinstance(key, str):
        exchange.note_type(key, value)
    return exchange.put(value)


def call(name: str, arguments: tuple[Any, ...], named: dict[str, Any], count: int | None = None) -> Any:
    """A built-in's value, or its picture. A named argument of `None` is left out, as stored pickles expect."""
    named = {key: own for key, own in named.items() if own is not None}
    with Exchange(count) as exchange:
        exchange.keeps_names = name in _BY_VARIABLE
        if name == "Write":
            exchange.float_digits = max(exchange.digits, _DOUBLE_DIGITS)
        by_place = [_argument(exchange, name, place, value) for place, value in enumerate(arguments)]
        if name in _OVER_RANGE and len(by_place) == len(named) == 1 and _is_pair(ends := next(iter(named.values()))):
            # It is written out, as a range with an infinite end is no value.
            variable = Answer.symbol(_values.unescaped(next(iter(named)))).to_text()
            code = f"{name}(_f, {variable}=_from.._to)"
            for slot, answer in zip(("_f", "_from", "_to"), (by_place[0], *map(exchange.put, ends))):
                exchange.calculator.bind(slot, answer)
            return exchange.take(exchange.calculator.execute(code) or Answer.nothing())
        by_name = {key: _argument(exchange, name, key, value) for key, value in named.items()}
        given: list[tuple[str | None, Answer]] = [(None, answer) for answer in by_place]
        given += [(_values.unescaped(key), answer) for key, answer in by_name.items()]
        result = exchange.take(exchange.calculator.call(name, given))
    for kind, shown in exchange.shown:
        if kind == "figure":
            return _values.Figure(*shown)
        print(shown)
    if isinstance(result, _values.Value):
        arguments = tuple(_pickles.frozen(*pair, exchange) for pair in zip(arguments, by_place))
        named = {key: _pickles.frozen(value, by_name[key], exchange) for key, value in named.items()}
        result._recipe = (call, (name, arguments, named, exchange.digits))
    return result
