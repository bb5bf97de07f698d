"""Random variables, with the methods of SciPy's."""

import math
import random
from fractions import Fraction
from functools import partial
from typing import Any

from . import _arrays, _errors, _exchange
from ._core import Answer
from ._values import _Arithmetic, _Model


class Law(_Model, _Arithmetic):
    """A probability distribution, with the methods of one in `scipy.stats`. An array gives an array of floats."""

    def _doubles(self, verb: str, points: Any) -> Any:
        """At a flat array, which crosses whole."""
        import numpy

        with _exchange.Exchange() as exchange:
            answer = exchange.calculator.call(verb, [(None, self._answer), (None, exchange.put(points))])
            values = answer.to_doubles()
        if values is None:
            raise _errors.ArgumentError(f"an array holds numbers, so the symbols of {self!r:.80} need values")
        return numpy.array(values, dtype=float)

    def _at(self, verb: str, points: Any) -> Any:
        if not _arrays.is_array(points):
            return _exchange.call(verb, (self, points), {})
        import numpy

        array, function = numpy.asarray(points), partial(self._doubles, verb)
        if array.dtype.kind in "iu" and (numpy.abs(array.astype(float)) < 2**53).all():
            array = array.astype(float)
        if array.dtype == float and verb != "IDF":
            witnesses = [partial(self._doubles, tail) for tail in ("CDF", "SF") if verb == "PDF"]
            return _arrays.tabulate(function, array.ravel(), witnesses).reshape(array.shape)
        is_known = ~numpy.isnan(array) if array.dtype.kind == "f" else numpy.full(array.shape, True)
        values = numpy.full(array.shape, numpy.nan)
        values[is_known] = function(array[is_known])
        return values

    def pdf(self, x: Any) -> Any:
        return self._at("PDF", x)

    pmf = pdf

    def cdf(self, x: Any) -> Any:
        return self._at("CDF", x)

    def sf(self, x: Any) -> Any:
        return self._at("SF", x)

    def ppf(self, q: Any) -> Any:
        return self._at("IDF", q)

    def isf(self, q: Any) -> Any:
        if _arrays.is_array(q):
            import numpy

            return numpy.vectorize(lambda own: float(self.isf(own)), otypes=[float])(q)
        if isinstance(q, (list, tuple, range)):
            return [self.isf(own) for own in q]
        if not isinstance(q, float):
            return self.ppf(1 - q)
        if math.isnan(q):
            return q
        # 1 - q is taken exactly, as a float would lose a small q.
        with _exchange.Exchange() as exchange:
            exact = Answer.decimal(str(float(q)), None)
            return exchange.take(exchange.combine("evalf(IDF(a, 1 - b))", exchange.put(self), exact))

    def median(self) -> Any:
        return self.ppf(Fraction(1, 2))

    def interval(self, confidence: Any) -> tuple[Any, Any]:
        """The equal-tailed interval that has this probability, as two quantiles."""
        # In doubles 1 - 0.9 is short of 0.1, which would matter at a jump.
        is_float = isinstance(confidence, float)
        tail = float((1 - Fraction(str(float(confidence)))) / 2) if is_float else (1 - confidence) / 2
        return self.ppf(tail), self.isf(tail)

    def mean(self) -> Any:
        return _exchange.call("Mean", (self,), {})

    def var(self) -> Any:
        return _exchange.call("Variance", (self,), {})

    def std(self) -> Any:
        return _exchange.call("StdDev", (self,), {})

    def moment(self, order: int) -> Any:
        return _exchange.call("Moment", (self, order), {})

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """One random draw, or a NumPy array of them. `random_state` is a seed, or a generator of NumPy's."""
        if random_state is None:
            random_state = random.getrandbits(48)
        elif hasattr(random_state, "bytes"):
            random_state = int.from_bytes(random_state.bytes(6), "little")
        if size is None:
            return float(_exchange.call("Sample", (self, 1, random_state), {})[0])
        import numpy

        draws = numpy.empty(size)
        if draws.size:
            with _exchange.Exchange() as exchange:
                given = [(None, exchange.put(value)) for value in (self, draws.size, random_state)]
                draws.flat[:] = numpy.array(exchange.calculator.call("Sample", given).to_doubles())
        return draws

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self._answer.summary(100))
