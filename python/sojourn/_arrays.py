"""The module's values among NumPy's arrays. NumPy is imported only once an array has been met."""

import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from . import _numbers, _values

# The functions behind Python's operators, which exact values answer themselves.
_OPERATORS = frozenset({
    "add", "subtract", "multiply", "divide", "true_divide", "power", "negative", "absolute", "matmul",
    "equal", "not_equal", "less", "less_equal", "greater", "greater_equal", "minimum", "maximum",
})  # fmt: skip
# Those that a fraction or a decimal answers as well.
_ON_NUMBERS = _OPERATORS | {
    "floor_divide", "remainder", "floor", "ceil", "trunc", "square", "reciprocal", "sign", "positive", "conjugate",
    "fmin", "fmax", "clip", "logical_and", "logical_or", "logical_not",
}  # fmt: skip
# Up to so many points, each is computed.
_FEW_POINTS = 2_000
_NODES = 24
# A panel with fewer points than this is cheaper to compute than to interpolate.
_LEAST_IN_PANEL = 3 * _NODES
# For the last Chebyshev coefficients of a logarithm, and so a relative error.
_TOLERANCE = 2e-13


def is_array(value: Any) -> bool:
    """An array or a series, and not one of NumPy's scalars."""
    numpy = sys.modules.get("numpy")
    is_own = isinstance(value, _values.Value)
    return numpy is not None and not is_own and hasattr(value, "__array__") and numpy.ndim(value) > 0


def apply_ufunc(ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    """An operator stays exact between scalars, among objects, and for a number among whole numbers. All else is in
    floats, unless it has symbols."""
    import numpy

    kinds = {numpy.asarray(value).dtype.kind for value in inputs if is_array(value)}
    name = ufunc.__name__
    is_scalar = isinstance(inputs[0], (Fraction, _values.Formula)) and not options
    if name in _numbers.OF_ANY_SIZE and is_scalar and (found := _numbers.beyond_floats(name, inputs[0])) is not None:
        return found

    def converted(value: Any) -> Any:
        is_own = isinstance(value, (_values.Value, Fraction, Decimal))
        if not is_own:
            return value
        is_matrix = isinstance(value, _values.Matrix)
        is_number = isinstance(value, (Fraction, Decimal))
        answered = _ON_NUMBERS if is_number or is_matrix else _OPERATORS
        stays_exact = name in answered and kinds <= set("Oiub" if is_number or is_matrix else "O")
        if isinstance(value, Decimal) and not kinds and name in ("sqrt", "exp", "log", "log2", "log10"):
            stays_exact = True
        if not stays_exact:
            try:
                return numpy.asarray(value, dtype=float) if is_matrix else float(value)
            except (TypeError, ValueError):
                pass
        if is_matrix:
            return numpy.asarray(value)
        held = numpy.empty((), dtype=object)
        held[()] = value
        return held

    return getattr(ufunc, method)(*map(converted, inputs), **options)


def tabulate(function: Callable[[Any], Any], points: Any, witnesses: Sequence[Callable[[Any], Any]] = ()) -> Any:
    """`function`, which takes a flat array, at each of the points.

    For many points, log f is interpolated at Chebyshev nodes, on panels that are halved until its last coefficients
    vanish. A monotone f shows any jump or corner to the nodes. A density could hide a spike between them, so its
    `witnesses`, the probabilities of both tails, must be smooth there too. Where no panel passes, each point is
    computed, as an infinite one is. NaN gives NaN.
    """
    import numpy
    from numpy.polynomial import chebyshev

    if not (is_finite := numpy.isfinite(points)).all():
        values, is_infinite = numpy.full(points.size, numpy.nan), numpy.isinf(points)
        values[is_finite] = tabulate(function, points[is_finite], witnesses)
        values[is_infinite] = function(points[is_infinite])
        return values
    if points.size <= _FEW_POINTS:
        return function(points)
    is_sorted = bool((points[1:] > points[:-1]).all())
    xs, places = (points, slice(None)) if is_sorted else numpy.unique(points, return_inverse=True)
    nodes = chebyshev.chebpts2(_NODES)
    to_coefficients = numpy.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))

    def series(samples: Any) -> Any:
        """Of log(f / f(first node)), if it has converged."""
        if not (numpy.isfinite(samples).all() and samples.min() > 1e-150 * max(1.0, samples.max())):
            return None
        coefficients = to_coefficients @ numpy.log(samples / samples[0])
        return coefficients if numpy.abs(coefficients[-4:]).max() <= _TOLERANCE else None

    values, is_left, panels = numpy.empty(xs.size), numpy.ones(xs.size, dtype=bool), [(0, xs.size)]
    while panels := [(start, end) for start, end in panels if end - start >= _LEAST_IN_PANEL]:
        grid = numpy.array([numpy.interp(nodes, [-1, 1], [xs[start], xs[end - 1]]) for start, end in panels])
        sampled = function(grid.ravel()).reshape(grid.shape)
        halves = []
        for (start, end), at, samples in zip(panels, grid, sampled):
            if not witnesses and samples[0] == samples[-1]:
                values[start:end], is_left[start:end] = samples[0], False
            elif (found := series(samples)) is not None and all(series(own(at)) is not None for own in witnesses):
                scaled = (xs[start:end] - at[0]) * (2 / (at[-1] - at[0])) - 1
                inside = samples[0] * numpy.exp(chebyshev.chebval(scaled, found))
                values[start:end] = inside if witnesses else inside.clip(samples.min(), samples.max())
                is_left[start:end] = False
            else:
                halves += [(start, (start + end) // 2), ((start + end) // 2, end)]
        panels = halves
    values[is_left] = function(xs[is_left])
    return values[places]
