"""The cell magic `%%sojourn`."""

import importlib
import sys
from typing import Any

from . import _errors, _exchange, _values


def add_magic(shell: Any) -> None:
    """Cells share their variables. Names after `%%sojourn` bring in those Python variables."""
    display = importlib.import_module("IPython.display").display
    calculator = _exchange.Exchange().calculator

    def sojourn(line: str, cell: str) -> None:
        exchange = _exchange.Exchange(calculator=calculator)
        try:
            with exchange:
                for name in line.replace(",", " ").split():
                    if name not in shell.user_ns:
                        raise _errors.ArgumentError(f"there is no Python variable {name} to bring in")
                    calculator.bind(name, exchange.put(shell.user_ns[name]))
                calculator.execute(cell)
        finally:
            for kind, shown in exchange.shown:
                if kind == "figure":
                    display(_values.Figure(*shown))
                elif kind != "result":
                    print(shown)
                elif shown.view()[0] in _exchange.BY_KIND:
                    display(exchange.take(shown))
                else:
                    print(shown.summary(100))

    shell.register_magic_function(sojourn, "cell")


def add_magic_if_running() -> None:
    ipython = sys.modules.get("IPython")
    if ipython and (shell := ipython.get_ipython()):
        add_magic(shell)
