"""What a pickle calls to make its value again. Stored pickles name these functions, so they stay where they are."""

from typing import Any

from . import _exchange, _values
from ._core import Answer


def restore(
    stored: str, digits: int, symbols: dict[str, Any] | None = None, dtypes: dict[str, Any] | None = None
) -> Any:
    with _exchange.Exchange(digits) as exchange:
        exchange.symbols, exchange.dtypes = symbols or {}, dtypes or {}
        return exchange.take(exchange.calculator.restore(stored))


def frozen(value: Any, answer: Answer, exchange: "_exchange.Exchange") -> Any:
    """An argument as it went in, whatever becomes of the caller's own list or array."""
    if isinstance(value, _values.Value) or callable(value):
        return value
    if isinstance(value, (list, tuple)) and any(
        isinstance(item, (_values.Value, list, tuple)) or callable(item) for item in value
    ):
        return [frozen(item, own, exchange) for item, own in zip(value, answer.view()[1])]
    return _Argument(answer, exchange)


class _Argument:
    def __init__(self, answer: Answer, exchange: "_exchange.Exchange") -> None:
        self._answer, self._context = answer, (exchange.digits, exchange.symbols, exchange.dtypes)

    def __reduce__(self) -> tuple[Any, ...]:
        stored = self._answer.to_stored()
        if stored is None:
            raise TypeError("a function can be pickled only as an argument, or in a list or tuple")
        return restore, (stored, *self._context)
