"""Running the language."""

from typing import Any

from . import _exchange, _values


def _execute(code: str, bindings: dict[str, Any]) -> tuple[_exchange.Exchange, Any]:
    count = bindings.get("Digits")
    with _exchange.Exchange(count if isinstance(count, int) and 1 <= count <= 100_000 else None) as exchange:
        for name, value in bindings.items():
            exchange.calculator.bind(name[:-1] if name in _values.ESCAPED else name, exchange.put(value))
        return exchange, exchange.calculator.execute(code)


def run(script: str, /, **bindings: Any) -> str:
    """Runs a script of the language, with these names bound, and gives what it prints."""
    exchange, _ = _execute(script, bindings)
    lines = []
    for kind, shown in exchange.shown:
        lines.append(shown.to_text() if kind == "result" else shown[0] if kind == "figure" else shown)
    return "".join(f"{line}\n" for line in lines)


def evaluate(code: str, /, **bindings: Any) -> Any:
    """Runs code of the language, with these names bound, and gives its last value or picture."""
    exchange, answer = _execute(code, bindings)
    for kind, shown in exchange.shown:
        if kind == "text":
            print(shown)
    if exchange.shown and exchange.shown[-1][0] == "figure":
        return _values.Figure(*exchange.shown[-1][1])
    value = None if answer is None else exchange.take(answer)
    if isinstance(value, _values.Value):
        value._recipe = (_evaluate_again, (code, {"Digits": exchange.digits, **bindings}))
    return value


def _evaluate_again(code: str, bindings: dict[str, Any]) -> Any:
    return evaluate(code, **bindings)
