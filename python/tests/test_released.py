import pickle
import runpy
import sys
from importlib import util
from pathlib import Path

import pytest

RELEASED = Path(__file__).resolve().parents[2] / "tests/released"
PROGRAM = runpy.run_path(str(RELEASED / "03ed6d8/program.py"))


@pytest.fixture
def e936406(monkeypatch):
    """Its program, under the name by which its pickles find their functions."""
    spec = util.spec_from_file_location("program_of_e936406", RELEASED / "e936406/program.py")
    program = util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, program)
    spec.loader.exec_module(program)
    return program


def test_a_program_for_the_release_still_runs():
    PROGRAM["check"](PROGRAM["values"]())
    PROGRAM["check_scripts_and_errors"]()


def test_its_pickles_still_load():
    PROGRAM["check"](pickle.loads(PROGRAM["PICKLES"].read_bytes()))


def test_none_in_its_pickle_of_select_is_left_out():
    stored = b"csojourn._exchange\ncall\n(VSelect\n((dVa\n(lI1\naI2\nast(dVa\nNsI10\ntR."
    assert pickle.loads(stored)["a"] == [1, 2]


def test_a_program_for_e936406_still_runs(e936406):
    e936406.check(e936406.values())
    e936406.check_methods_and_arrays()


def test_the_pickles_of_e936406_still_load(e936406):
    e936406.check(pickle.loads(e936406.PICKLES.read_bytes()))
