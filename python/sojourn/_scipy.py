"""SciPy's frozen distributions as ours."""

from typing import TYPE_CHECKING, Any

from ._core import Answer
from ._errors import ArgumentError

if TYPE_CHECKING:
    from ._exchange import Exchange

# In the language, where `a` is the scale and `b` the shape.
_FAMILIES = {
    "expon": "Exp(1/a)",
    "erlang": "Erlang(1/a, b)",
    "gamma": "Gamma(1/a, b)",
    "lognorm": "LogNormal(log(a), b)",
    "weibull_min": "Weibull(1/a, b)",
    "uniform": "Uniform(0, a)",
    "triang": "Triangular(0, a*b, a)",
}


def is_distribution(value: Any) -> bool:
    return type(value).__module__.startswith("scipy.stats") and hasattr(value, "cdf")


def put(exchange: "Exchange", value: Any) -> Answer:
    if hasattr(value, "xk"):
        return exchange.combine("Discrete(a, b)", exchange.put(value.xk), exchange.put(value.pk))
    if not hasattr(value, "dist") and getattr(value, "name", None) in _FAMILIES:
        raise ArgumentError(f"SciPy's {value.name} needs its parameters, as in {value.name}(scale=2)")
    family = getattr(value, "dist", value)
    name = getattr(family, "name", type(value).__name__)
    if name not in _FAMILIES:
        raise ArgumentError(
            f"sojourn has no distribution for SciPy's {name}. It takes {', '.join(_FAMILIES)} and rv_discrete(values=). "
            "For another, use Empirical of a sample, Discrete(values, probs), or FitCoxian(mean=, variance=)"
        )
    shapes = [family.shapes] if family.shapes else []
    given = {"loc": 0, "scale": 1, **dict(zip([*shapes, "loc", "scale"], value.args)), **value.kwds}
    shape = [given[own] for own in shapes]
    # Only as an Erlang does it have phases, which most models need.
    if name == "gamma" and shape[0] % 1 == 0:
        name = "erlang"
    law = exchange.combine(_FAMILIES[name], *map(exchange.put, [given["scale"], *shape]))
    return exchange.combine("a + b", law, exchange.put(given["loc"])) if given["loc"] else law
