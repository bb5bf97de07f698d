"""The build backend of `pip install .`: maturin's, with the licence texts of all that the wheel links."""

import os
import shutil
import subprocess
from typing import Any

import maturin
from maturin import (
    build_editable,
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_wheel",
]

LICENCES = "python/sojourn/licences"
os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"


def build_wheel(*arguments: Any, **named: Any) -> str:
    shutil.rmtree(LICENCES, ignore_errors=True)
    subprocess.run(["sh", "scripts/licences", "sojourn-python", LICENCES], check=True)
    return str(maturin.build_wheel(*arguments, **named))
