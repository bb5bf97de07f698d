"""A Python function for each built-in, made from its entry."""

import inspect
import keyword
import math
import textwrap
from collections.abc import Callable
from typing import Any

from . import _core, _exchange, _frames

_SELECT_OPTIONS = frozenset({"dates", "decimal", "sheet"})


class _Default(str):
    """A default as the language writes it."""

    def __repr__(self) -> str:
        return str(self)


def python_name(name: str) -> str:
    return f"{name}_" if keyword.iskeyword(name) else name


def signature(entry: _core.Entry) -> inspect.Signature:
    parameters: list[inspect.Parameter] = []
    has_default = False
    for name, default in entry.parameters:
        has_default |= default is not None
        shown = _Default(default) if default else None if has_default else inspect.Parameter.empty
        parameters.append(inspect.Parameter(python_name(name), inspect.Parameter.POSITIONAL_OR_KEYWORD, default=shown))
    parameters += [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for _, name in entry.synonyms]
    if entry.is_variadic:
        parameters.append(inspect.Parameter("more", inspect.Parameter.VAR_POSITIONAL))
        parameters.append(inspect.Parameter("named", inspect.Parameter.VAR_KEYWORD))
    return inspect.Signature(parameters)


def _function(name: str, entry: _core.Entry) -> Callable[..., Any]:
    reads_table = entry.parameters[:1] == [("file", None)]

    def function(*arguments: Any, **named: Any) -> Any:
        if reads_table and arguments:
            arguments = (_frames.as_table(arguments[0]), *arguments[1:])
        if name == "Select":
            # `None` chooses the missing cells.
            named |= {key: math.nan for key, own in named.items() if own is None and key not in _SELECT_OPTIONS}
        return _exchange.call(name, arguments, named)

    example = textwrap.indent(entry.example, "    ")
    summary = entry.summary + "".join(f" `{other}` is another name for `{own}`." for own, other in entry.synonyms)
    function.__doc__ = f"{textwrap.fill(summary, 88)}\n\nIn the language:\n\n{example}"
    function.__name__ = function.__qualname__ = python_name(name)
    function.__module__ = "sojourn"
    vars(function).update(__signature__=signature(entry), _sojourn_name=name)
    return function


def by_name() -> dict[str, Callable[..., Any]]:
    return {python_name(name): _function(name, entry) for entry in _core.entries() for name in entry.names}
