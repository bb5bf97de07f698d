"""Running the language."""

import re
from typing import Any

from . import _exchange, _pickles, _values


def _execute(code: str, bindings: dict[str, Any]) -> tuple[_exchange.Exchange, Any, dict[str, Any]]:
    """Also gives the bindings as they went in."""
    count = bindings.get("Digits")
    with _exchange.Exchange(count if isinstance(count, int) and 1 <= count <= 100_000 else None) as exchange:
        # A symbol that the code names is SymPy's plain one, unless a binding brings another.
        exchange.symbols = dict.fromkeys(re.findall(r"[^\W\d]\w*", code))
        frozen = {}
        for name, value in bindings.items():
            answer = exchange.put(value)
            exchange.calculator.bind(_values.unescaped(name), answer)
            frozen[name] = _pickles.frozen(value, answer, exchange)
        return exchange, exchange.calculator.execute(code), frozen


def run(script: str, /, **bindings: Any) -> str:
    """Runs a script of the language, with these variables set, and returns what it prints."""
    exchange, _, _ = _execute(script, bindings)
    lines = []
    for kind, shown in exchange.shown:
        lines.append(shown.to_text() if kind == "result" else shown[0] if kind == "figure" else shown)
    return "".join(f"{line}\n" for line in lines)


def evaluate(code: str, /, **bindings: Any) -> Any:
    """Runs code of the language, with these variables set, and returns its last value or picture."""
    exchange, answer, frozen = _execute(code, bindings)
    for kind, shown in exchange.shown:
        if kind == "text":
            print(shown)
    if exchange.shown and exchange.shown[-1][0] == "figure":
        return _values.Figure(*exchange.shown[-1][1])
    value = None if answer is None else exchange.take(answer)
    if isinstance(value, _values.Value):
        value._recipe = (_evaluate_again, (code, {"Digits": exchange.digits, **frozen}))
    return value


def _evaluate_again(code: str, bindings: dict[str, Any]) -> Any:
    return evaluate(code, **bindings)
