"""Arrays, series, frames and times as plain lists and text. Neither NumPy nor pandas is imported for it."""

import datetime
import re
import sys
from decimal import Decimal
from typing import Any

_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?")


def _is_pandas(value: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def is_frame(value: Any) -> bool:
    return _is_pandas(value, "DataFrame")


def is_missing(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def as_table(value: Any) -> Any:
    """A series as a frame, for a function that reads a table."""
    if _is_pandas(value, "Series"):
        return value.to_frame(name="value" if value.name is None else value.name)
    return value


def columns(table: Any) -> list[tuple[str, Any]]:
    """A frame's index is a column too, if it has a name or holds times."""
    if is_frame(table) and (any(table.index.names) or _is_pandas(table.index, "DatetimeIndex", "TimedeltaIndex")):
        table = table.reset_index(allow_duplicates=True)
    return [(str(name), cells) for name, cells in table.items()]


def as_column(cells: list[Any], dtype: Any, exact: bool) -> Any:
    """A column for pandas. `dtype` is the one that it came with, if it came from Python as times, text or ids."""
    import pandas

    cells = [
        float(cell) if isinstance(cell, float) else Decimal(cell) if isinstance(cell, Decimal) else cell
        for cell in cells
    ]
    present = [cell for cell in cells if cell is not None]
    if dtype is float and all(isinstance(cell, (int, float)) for cell in present):
        return pandas.Series(cells, dtype=float)
    if all(isinstance(cell, str) for cell in present):
        try:
            return cells if isinstance(dtype, type) else _as_times(pandas, cells, dtype)
        except ValueError:
            return cells
    # A far tail that a double cannot hold would make objects of a whole column of floats.
    has_tails = {float, Decimal} <= {kind for cell in present for kind in type(cell).__mro__}
    if (has_tails or not exact) and not all(isinstance(cell, int) for cell in present):
        try:
            return [float(cell) if hasattr(cell, "__float__") else cell for cell in cells]
        except ValueError:
            pass  # It has symbols.
    return cells


def _as_times(pandas: Any, cells: list[Any], dtype: Any) -> Any:
    if dtype is None:
        found = [_ISO_TIME.fullmatch(cell) for cell in cells if cell is not None]
        zones = {match[1] for match in found if match}
        if not found or not all(found) or (None in zones and len(zones) > 1):
            return cells
        return pandas.to_datetime(cells, format="ISO8601", utc=len(zones) > 1)
    if dtype.kind == "M":
        return pandas.to_datetime(cells, format="ISO8601", utc=hasattr(dtype, "tz")).astype(dtype)
    return pandas.to_timedelta(cells).astype(dtype) if dtype.kind == "m" else cells


def as_plain(value: Any) -> Any:
    """The items of an array or series, or the value of a NumPy scalar; otherwise the very same value."""
    numpy = sys.modules.get("numpy")
    if _is_pandas(value, "Series", "Index"):
        return list(value.array)
    if numpy is None or not isinstance(value, (numpy.ndarray, numpy.generic)):
        return value
    # Nanoseconds would turn into whole numbers, and short floats would gain digits.
    if value.dtype.kind in "Mm":
        return value.astype(f"{value.dtype.kind}8[us]").tolist()
    if value.dtype.kind == "f" and value.dtype.itemsize != 8:
        return list(value) if value.ndim else value[()]
    return value.tolist()


def time_text(time: datetime.date | datetime.time | datetime.timedelta) -> str:
    """In the form that the readers take."""
    if not isinstance(time, datetime.timedelta):
        return time.isoformat()
    seconds, microseconds = divmod(abs(time) // datetime.timedelta(microseconds=1), 10**6)
    sign, fraction = "-" if time.days < 0 else "", f".{microseconds:06}" if microseconds else ""
    return f"{sign}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"
