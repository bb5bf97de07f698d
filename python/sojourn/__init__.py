"""An exact calculator for queues that never reach steady state.

Every built-in of the language is a function here, with the same name and parameters:

>>> import sojourn as sj
>>> from fractions import Fraction
>>> sj.Mean(sj.Queue(sj.Exp(1), sj.Exp(Fraction(10, 9)), 4))
Fraction(23323347, 12380495)
"""

import builtins as _builtins

from . import _core, _functions, _notebook
from ._errors import ArgumentError, Error, FileError, LimitError, ResultWarning
from ._exchange import digits
from ._law import Law
from ._scripts import evaluate, run
from ._values import Figure, Formula, Result

__version__ = _core.version
__all__ = [
    "ArgumentError", "Error", "Figure", "FileError", "Formula", "Law", "LimitError", "Result", "ResultWarning",
    "digits", "evaluate", "run",
]  # fmt: skip

_generated = _functions.by_name()
# `from sojourn import *` leaves Python's own min, print and the like alone.
__all__ += [name for name in _generated if not hasattr(_builtins, name)]
globals().update(_generated)

load_ipython_extension = _notebook.add_magic
_notebook.add_magic_if_running()
