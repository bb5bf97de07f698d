"""The values that Python has no type for."""

import html
import math
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from . import _arrays, _errors, _exchange, _frames, _numbers, _pickles, _sympy
from ._core import Answer, Failure

# The built-ins and parameters whose names Python keeps for itself.
ESCAPED = frozenset({"assert_", "lambda_", "continue_"})
# A notebook shows no more rows, and typesets no longer a formula.
_MOST_ROWS = 60
_MOST_LATEX = 20_000
# NumPy's names for the operators that a matrix has from the language.
_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "true_divide": "/"}


def unescaped(name: str) -> str:
    return name[:-1] if name in ESCAPED else name


def _operate(code: str, *operands: Any) -> Any:
    with _exchange.Exchange(operands[0]._digits) as exchange:
        answers = [exchange.put(operand) for operand in operands]
        result = exchange.take(exchange.combine(code, *answers))
    if isinstance(result, Value):
        result._recipe = (_operate, (code, *(_pickles.frozen(*pair, exchange) for pair in zip(operands, answers))))
    return result


def _operator(code: str) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        # An array takes the operation over, and gives an array. To a matrix it is a list.
        gives_array = _arrays.is_array(operands[-1]) and not isinstance(operands[0], Matrix)
        return NotImplemented if gives_array else _operate(code, *operands)

    return apply


def for_browsers(latex: str) -> str:
    """Without the two commands that pdflatex needs, and that KaTeX and MathJax reject."""
    group = r"(?:[^{}\\]|\\.|\{(?:[^{}]|\{[^{}]*\})*\})*"
    symbol = re.compile(rf"\\ensuremath\{{({group})\}}")
    latex = re.sub(r"\\setcounter.*\n", "", latex)
    latex = re.sub(rf"\\text\{{{group}\}}", lambda text: symbol.sub(r"}{\1}\\text{", text[0]), latex)
    return symbol.sub(r"{\1}", latex)


class Value:
    """A value of the language, which any of its functions takes back."""

    def __init__(self, answer: Answer, parts: Any, exchange: "_exchange.Exchange") -> None:
        self._answer, self._parts, self._digits = answer, parts, exchange.digits
        self._symbols, self._dtypes = exchange.symbols, exchange.dtypes
        # The call that made it, for a pickle of what holds a function.
        self._recipe: tuple[Any, ...] | None = None

    def _take(self, answer: Answer) -> Any:
        with _exchange.Exchange(self._digits) as exchange:
            exchange.symbols, exchange.dtypes = self._symbols, self._dtypes
            return exchange.take(answer)

    def __repr__(self) -> str:
        try:
            return self._answer.to_text()
        except Failure as failure:
            raise _errors.from_failure(failure) from None

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, memo: object) -> Any:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        with _exchange.Exchange(self._digits):
            stored = self._answer.to_stored()
        if stored is not None:
            return _pickles.restore, (stored, self._digits, self._symbols, self._dtypes)
        if self._recipe is None:
            raise TypeError(
                "what holds a function can be pickled only as the value of a call, and not as a part of one"
            )
        return self._recipe

    def _typeset(self) -> str | None:
        latex = self._answer.to_latex()
        return f"$\\displaystyle {for_browsers(latex)}$" if len(latex) <= _MOST_LATEX else None


class _Arithmetic(Value):
    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return _arrays.apply_ufunc(ufunc, method, *inputs, **options)

    __add__, __radd__ = _operator("a + b"), _operator("b + a")
    __sub__, __rsub__ = _operator("a - b"), _operator("b - a")
    __mul__, __rmul__ = _operator("a*b"), _operator("b*a")
    __truediv__, __rtruediv__ = _operator("a/b"), _operator("b/a")
    __neg__ = _operator("-a")


class Formula(_Arithmetic):
    """A formula in symbols, or an exact number that is not rational. `sympy.sympify` takes it."""

    __pow__, __rpow__, __abs__ = _operator("a^b"), _operator("b^a"), _operator("abs(a)")
    __lt__, __le__ = _operator("a < b"), _operator("a <= b")
    __gt__, __ge__ = _operator("a > b"), _operator("a >= b")

    def __eq__(self, other: object) -> bool:
        try:
            return NotImplemented if _arrays.is_array(other) else bool(_operate("a = b", self, other))
        except _errors.ArgumentError:
            return False

    def __hash__(self) -> int:
        return hash(repr(self))

    def __float__(self) -> float:
        value = self._answer.to_f64()
        if value is None:
            raise _errors.ArgumentError(f"the symbols of {self!r:.80} need values: use subs")
        return value

    def __format__(self, spec: str) -> str:
        return _numbers.formatted(self, spec)

    def __floor__(self) -> int:
        return int(_operate("floor(a)", self))

    def __ceil__(self) -> int:
        return int(_operate("ceil(a)", self))

    def __int__(self) -> int:
        return math.floor(self) if float(self) >= 0 else math.ceil(self)

    def __round__(self, places: int | None = None) -> Any:
        return round(float(self), places)

    # NumPy looks for these in an array of objects.
    sqrt, exp, log = _operator("sqrt(a)"), _operator("exp(a)"), _operator("log(a)")

    def subs(self, **values: Any) -> Any:
        """Substitutes values for its symbols. For `lambda`, write `lambda_`."""
        with _exchange.Exchange(self._digits) as exchange:
            given: list[tuple[str | None, Answer]] = [
                (unescaped(name), exchange.put(value)) for name, value in values.items()
            ]
            return exchange.take(exchange.calculator.call("subs", [*given, (None, exchange.put(self))]))

    def _sympy_(self) -> Any:
        return _sympy.take(repr(self), self._parts, self._symbols)

    def _repr_latex_(self) -> str | None:
        return self._typeset()


class Matrix(_Arithmetic):
    """Rows and columns, counted from 0: `M[i][j]`, `M[i, j]` or `M[:, j]`. `numpy.asarray` and `sympy.sympify` take it."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        sign = _SIGNS.get(ufunc.__name__)
        if sign is None or method != "__call__" or options:
            return _arrays.apply_ufunc(ufunc, method, *inputs, **options)
        left, right = inputs
        return _operate(f"a {sign} b", left, right) if left is self else _operate(f"b {sign} a", right, left)

    @cached_property
    def _rows(self) -> list[list[Any]]:
        return [self._take(row) for row in self._parts]

    def tolist(self) -> list[list[Any]]:
        return [list(row) for row in self._rows]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self._rows[0]) if self._parts else 0

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[list[Any]]:
        return iter(self.tolist())

    def __getitem__(self, place: Any) -> Any:
        rows, columns = place if isinstance(place, tuple) else (place, slice(None))
        return [row[columns] for row in self._rows[rows]] if isinstance(rows, slice) else self._rows[rows][columns]

    def to_numpy(self) -> Any:
        """In floats. `numpy.asarray` keeps exact entries exact."""
        return self.__array__(float)

    def __eq__(self, other: object) -> bool:
        return self._rows == (other._rows if isinstance(other, Matrix) else other)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """Exact entries stay exact, as objects, unless a `dtype` is asked for."""
        import numpy

        return numpy.array(self._rows, dtype=dtype)

    def _sympy_(self) -> Any:
        import sympy

        return sympy.ImmutableMatrix(self._rows)

    def _repr_latex_(self) -> str | None:
        return self._typeset() if len(self) <= _MOST_ROWS else None


class _WithFields(Value):
    def _names(self) -> list[str]:
        return list(self._parts)

    def __getattr__(self, name: str) -> Any:
        field = unescaped(name)
        if name.startswith("_") or field not in self._names():
            raise AttributeError(f"there is no field {name}: it has {', '.join(self._names()) or 'none'}")
        return self._field(field)

    def _field(self, name: str) -> Any:
        with _exchange.Exchange(self._digits) as exchange:
            value = exchange.take(exchange.calculator.field(exchange.put(self), name))
        if isinstance(value, Value):
            value._recipe = (_WithFields._field, (self, name))
        return value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._names()]


def _identity(answer: Answer, owner: Value) -> Any:
    """What decides whether two values are equal. One that holds a function is equal only to itself."""
    kind, parts = answer.view()
    if call := answer.as_call():
        return call[0], *(_identity(argument, owner) for argument in call[1])
    if kind in ("list", "matrix", "range"):
        return kind == "range", *(_identity(item, owner) for item in parts)
    if kind == "table":
        return tuple((name, _identity(cells, owner)) for name, cells in parts)
    if kind == "result":
        return answer.to_text(), answer.to_stored() or id(owner)
    return id(owner) if kind == "other" else owner._take(answer)


class _Model(_WithFields):
    """It is equal to one that is made by the same call on equal arguments."""

    @cached_property
    def _key(self) -> Any:
        return _identity(self._answer, self)

    def __eq__(self, other: object) -> bool:
        return bool(self._key == other._key) if isinstance(other, _Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key)


class Result(_Model):
    """The result of a model, or a profile or schedule. Its fields are attributes."""

    def __repr__(self) -> str:
        # Showing it may mean working it out, and as a call that can be interrupted.
        with _exchange.Exchange(self._digits) as exchange:
            exchange.calculator.call("print", [(None, self._answer)])
        return str(exchange.shown[0][1])


class Table(_Model):
    """Named columns: `T.mean` or `T["mean"]`. As for a data frame, `len` counts rows, and `in` and `list` see names."""

    def _names(self) -> list[str]:
        return [name for name, _ in self._parts]

    def __len__(self) -> int:
        return len(self._parts[0][1].view()[1]) if self._parts else 0

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        import numpy

        return numpy.array(list(self.to_dict().values()), dtype=dtype or object).T

    def __getitem__(self, name: str) -> Any:
        return self._take(dict(self._parts)[name])

    def to_dict(self) -> dict[str, list[Any]]:
        return {name: self._take(cells) for name, cells in self._parts}

    def to_pandas(self, exact: bool = True) -> Any:
        """Exact columns stay exact, as objects. With `exact=False` they are floats."""
        import pandas

        columns = self.to_dict().items()
        return pandas.DataFrame(
            {name: _frames.as_column(cells, self._dtypes.get(name), exact) for name, cells in columns}
        )

    def _repr_html_(self) -> str:
        def line(tag: str, texts: list[str]) -> str:
            # MathJax would take text between dollar signs for a formula.
            cells = (html.escape(text).replace("$", "<span>$</span>") for text in texts)
            return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"

        def text_of(cell: Answer) -> str:
            kind, parts = cell.view()
            return "" if kind == "nothing" else parts if isinstance(parts, str) else cell.to_text()

        columns = [cells.view()[1][:_MOST_ROWS] for _, cells in self._parts]
        rows = "".join(line("td", [text_of(cell) for cell in row]) for row in zip(*columns))
        rest = f"<p>The first {_MOST_ROWS} of {len(self):,} rows</p>" if len(self) > _MOST_ROWS else ""
        return f"<table><thead>{line('th', self._names())}</thead><tbody>{rows}</tbody></table>{rest}"


class Figure:
    """A picture. It prints in characters, and a notebook draws it."""

    def __init__(self, text: str, svg: str) -> None:
        self._text, self.svg = text, svg

    def __repr__(self) -> str:
        return self._text

    def _repr_svg_(self) -> str:
        return self.svg
