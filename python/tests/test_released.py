import pickle
import runpy
from pathlib import Path

PROGRAM = runpy.run_path(str(Path(__file__).resolve().parents[2] / "tests/released/03ed6d8/program.py"))


def test_a_program_for_the_release_still_runs():
    PROGRAM["check"](PROGRAM["values"]())
    PROGRAM["check_scripts_and_errors"]()


def test_its_pickles_still_load():
    PROGRAM["check"](pickle.loads(PROGRAM["PICKLES"].read_bytes()))


def test_none_in_its_pickle_of_select_is_left_out():
    stored = b"csojourn._exchange\ncall\n(VSelect\n((dVa\n(lI1\naI2\nast(dVa\nNsI10\ntR."
    assert pickle.loads(stored)["a"] == [1, 2]
