"""Formulas to and from SymPy."""

import re
from functools import reduce
from typing import TYPE_CHECKING, Any

from ._core import Answer
from ._errors import ArgumentError

if TYPE_CHECKING:
    from ._exchange import Exchange

_CODE = {
    "Add": "a + b",
    "Mul": "a*b",
    "Pow": "a^b",
    "Min": "min(a, b)",
    "Max": "max(a, b)",
    "exp": "exp(a)",
    "log": "log(a)",
    "Abs": "abs(a)",
    "Pi": "Pi",
    "Exp1": "exp(1)",
    "Infinity": "infinity",
    "NegativeInfinity": "-infinity",
}


def put(exchange: "Exchange", value: Any) -> Answer:
    kind = type(value).__name__
    if getattr(value, "is_Matrix", False):
        return exchange.combine("Matrix(a)", exchange.put(value.tolist()))
    if value.is_Rational:
        return Answer.fraction(int(value.p), int(value.q))
    if value.is_Float:
        return exchange.put_decimal(str(value), exchange.digits)
    if value.is_Symbol:
        if value.is_positive is False:
            raise ArgumentError(f"every symbol is taken to be positive, but {value} is not")
        symbol = Answer.symbol(value.name)
        exchange.symbols[symbol.to_text()] = value
        return symbol
    if kind == "Heaviside":
        return exchange.combine("Heaviside(a)", put(exchange, value.args[0]))
    if kind not in _CODE:
        raise ArgumentError(f"sojourn's formulas have no {kind}, as in {value}")
    parts = [put(exchange, part) for part in value.args]
    if len(parts) < 2:
        return exchange.combine(_CODE[kind], *parts)
    return reduce(lambda a, b: exchange.combine(_CODE[kind], a, b), parts)


def take(text: str, names: list[str], known: dict[str, Any]) -> Any:
    """A formula's text holds only numbers, its symbols and a few functions. Symbols get names that Python allows."""
    import sympy

    aliases = {name: f"symbol{index}" for index, name in enumerate(names)}
    # A symbol that a call brings in itself, such as t, is positive if one of the user's own is.
    own = [symbol for symbol in known.values() if symbol is not None]
    assumed = {"positive": True} if any(symbol.is_positive for symbol in own) else {}
    symbols = {name: known.get(name, sympy.Symbol(name, **assumed)) for name in names}
    meanings = {
        alias: sympy.Symbol(name) if symbols[name] is None else symbols[name] for name, alias in aliases.items()
    }
    meanings |= {"Pi": sympy.pi, "abs": sympy.Abs, "Heaviside": lambda x: sympy.Heaviside(x, 1)}
    code = re.sub(r"(?<![\w.])[^\W\d]\w*(?![\w(])", lambda word: aliases.get(word[0], word[0]), text)
    return sympy.parse_expr(code.replace("^", "**"), meanings)
