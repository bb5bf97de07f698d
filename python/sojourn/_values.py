"""The values that Python has no type for."""

import html
import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from . import _errors, _exchange, _sympy
from ._core import Answer, Failure

# The built-ins and parameters whose names Python keeps for itself.
ESCAPED = frozenset({"assert_", "lambda_", "continue_"})
# A notebook shows no more rows, and typesets no longer a formula.
_MOST_ROWS = 60
_MOST_LATEX = 20_000


def _operator(code: str) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        with _exchange.Exchange(operands[0]._digits) as exchange:
            return exchange.take(exchange.combine(code, *map(exchange.put, operands)))

    return apply


class Value:
    """A value of the language, which any of its functions takes back."""

    def __init__(self, answer: Answer, parts: Any, symbols: dict[str, Any], digits: int) -> None:
        self._answer, self._parts, self._symbols, self._digits = answer, parts, symbols, digits
        self._recipe: tuple[Any, ...] | None = None

    def _take(self, answer: Answer) -> Any:
        with _exchange.Exchange(self._digits) as exchange:
            exchange.symbols = self._symbols
            return exchange.take(answer)

    def __repr__(self) -> str:
        try:
            return self._answer.to_text()
        except Failure as failure:
            raise _errors.from_failure(failure) from None

    def __reduce__(self) -> tuple[Any, ...]:
        """It is pickled as the call that made it."""
        if self._recipe is None:
            raise TypeError("only the value of a call can be pickled, and not a part of one")
        return self._recipe

    def _typeset(self) -> str | None:
        latex = self._answer.to_latex()
        return f"$\\displaystyle {latex}$" if len(latex) <= _MOST_LATEX else None


class _Arithmetic(Value):
    # NumPy's scalars then leave the operation to these.
    __array_ufunc__ = None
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
            return bool(_operator("a = b")(self, other))
        except _errors.ArgumentError:
            return False

    def __hash__(self) -> int:
        return hash(repr(self))

    def __float__(self) -> float:
        value = self._answer.to_f64()
        if value is None:
            raise _errors.ArgumentError(f"the symbols of {self!r:.80} need values: use subs")
        return value

    def subs(self, **values: Any) -> Any:
        """With values for its symbols. For `lambda`, write `lambda_`."""
        with _exchange.Exchange(self._digits) as exchange:
            given: list[tuple[str | None, Answer]] = [
                (name[:-1] if name in ESCAPED else name, exchange.put(value)) for name, value in values.items()
            ]
            return exchange.take(exchange.calculator.call("subs", [*given, (None, exchange.put(self))]))

    def _sympy_(self) -> Any:
        return _sympy.take(repr(self), self._parts, self._symbols)

    def _repr_latex_(self) -> str | None:
        return self._typeset()


class Matrix(_Arithmetic):
    """Rows and columns, counted from 0: `M[i][j]` or `M[i, j]`. `numpy.asarray` and `sympy.sympify` take it."""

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
        return self._rows[place[0]][place[1]] if isinstance(place, tuple) else list(self._rows[place])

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
        field = name[:-1] if name in ESCAPED else name
        if name.startswith("_") or field not in self._names():
            raise AttributeError(f"there is no field {name}: it has {', '.join(self._names()) or 'none'}")
        return self._field(field)

    def _field(self, name: str) -> Any:
        with _exchange.Exchange(self._digits) as exchange:
            value = exchange.take(exchange.calculator.field(exchange.put(self), name))
        if isinstance(value, Value) and self._recipe:
            value._recipe = (_WithFields._field, (self, name))
        return value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._names()]


class Result(_WithFields):
    """The result of a model, or a profile or schedule. Its fields are attributes."""

    def __repr__(self) -> str:
        # Showing it may mean working it out, and as a call that can be interrupted.
        with _exchange.Exchange(self._digits) as exchange:
            exchange.calculator.call("print", [(None, self._answer)])
        return str(exchange.shown[0][1])


class Table(_WithFields):
    """Named columns: `T.mean` or `T["mean"]`."""

    def _names(self) -> list[str]:
        return [name for name, _ in self._parts]

    def __len__(self) -> int:
        return len(self._parts[0][1].view()[1]) if self._parts else 0

    def __getitem__(self, name: str) -> Any:
        return self._take(dict(self._parts)[name])

    def to_dict(self) -> dict[str, list[Any]]:
        return {name: self._take(cells) for name, cells in self._parts}

    def to_pandas(self) -> Any:
        """Exact columns stay exact, as objects; `.astype(float)` rounds them."""
        import pandas

        return pandas.DataFrame(self.to_dict())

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


class Law(_WithFields, _Arithmetic):
    """A random variable, with the methods of SciPy's. An array gives an array of floats."""

    def _at(self, verb: str, points: Any) -> Any:
        numpy = sys.modules.get("numpy")
        if numpy is None or not hasattr(points, "__array__") or numpy.ndim(points) == 0:
            return _exchange.call(verb, (self, points), {})
        array = numpy.asarray(points)
        values = _exchange.call(verb, (self, array.ravel()), {})
        return numpy.array([float(value) for value in values]).reshape(array.shape)

    def pdf(self, x: Any) -> Any:
        return self._at("PDF", x)

    pmf = pdf

    def cdf(self, x: Any) -> Any:
        return self._at("CDF", x)

    def sf(self, x: Any) -> Any:
        return self._at("SF", x)

    def ppf(self, q: Any) -> Any:
        return self._at("IDF", q)

    def mean(self) -> Any:
        return _exchange.call("Mean", (self,), {})

    def var(self) -> Any:
        return _exchange.call("Variance", (self,), {})

    def std(self) -> Any:
        return _exchange.call("StdDev", (self,), {})

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self._answer.summary(100))


class Figure:
    """A picture. It prints in characters, and a notebook draws it."""

    def __init__(self, text: str, svg: str) -> None:
        self._text, self.svg = text, svg

    def __repr__(self) -> str:
        return self._text

    def _repr_svg_(self) -> str:
        return self.svg


BY_KIND: dict[str, type[Value]] = {"formula": Formula, "matrix": Matrix, "table": Table, "result": Result, "law": Law}
