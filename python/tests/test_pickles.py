import copy
import pickle
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy
import pytest
import sympy

import sojourn as sj

ROOT = Path(__file__).resolve().parents[2]


def again(value):
    return pickle.loads(pickle.dumps(value))


def rules(n):
    return [sj.Move(1, n=n + 1, when=n < 3), sj.Move(2, n=n - 1, when=n > 0)]


def length(n):
    return n


def test_a_copy_is_the_value_and_a_pickle_ignores_later_changes():
    data, counts = numpy.array([1.0, 2.0, 6.0]), [16, 80]
    law, day = sj.Empirical(data), sj.evaluate("MEk1(Profile(c, 60), Profile([60], 60), 3)", c=counts)
    data *= 100
    counts[0] = 1
    assert copy.copy(law) is law and copy.deepcopy([law])[0] is law
    assert again(law).mean() == 3 and again(day).flights == 96 and sj.Late(again(day)) == sj.Late(day)


def test_a_pickle_reads_no_file(tmp_path):
    path = tmp_path / "day.csv"
    path.write_text("time,count\n2024-03-04 08:00,16\n2024-03-04 09:00,80\n")
    values = [
        sj.ReadTable(path),
        sj.ReadProfile(path),
        sj.evaluate("MEk1(ReadProfile(f), Profile([60], 60), 3)", f=path),
    ]
    stored = pickle.dumps(values)
    path.unlink()
    assert pickle.loads(stored) == values and repr(pickle.loads(stored)) == repr(values)


@pytest.mark.parametrize(
    "code",
    [
        "Mean(Queue(Exp(lambda), Exp(mu), 3))",
        "HF(HypoExp([1, mu])) + log(1 + x)*sqrt(y + 2)*Pi - x^y",
        "PDF(Uniform(1, 3))",
        "evalf(PDF(Queue(Exp(1), Exp(3), 3)))",
        "[evalf(Pi, 40), evalf(exp(-1000)), 2/7, sqrt(2), 1..3, -infinity, NULL, true]",
        "IDF(Erlang(1, 3), 1/3)*x",
        "Components(Queue(Exp(1), Exp(2), 3))",
        "CovMatrix(Exp(1), Exp(mu), 2)",
        "Gamma(mean=2, sd=3)",
        "InSystem(Exp(1), Exp(2), 3, patience=Exp(1))",
        "InSystem(MEk1(Profile([16], 60), Profile([60], 60), 2), 30)",
        "SteadyState(Exp(1), Exp(2), s=2)",
        "Simulate(Exp(1), Exp(2), 3, reps=100)",
        "Station(Profile([6], 30), Exp(1/4), 2, within=1)",
        "Schedule([1, 5/2])",
        "MarkovChain([[-1, 1], [2, -2]])",
        "BirthDeath(n -> 1, n -> 2, 3)",
    ],
)
def test_every_kind_of_value_comes_back(code):
    value = sj.evaluate(code)
    assert type(again(value)) is type(value) and repr(again(value)) == repr(value)


def test_results_of_operators_and_parts_pickle():
    mu = sympy.Symbol("mu", positive=True)
    formula = 2 * sj.Mean(sj.Exp(mu)) + 1
    assert again(formula) == formula and sympy.sympify(again(formula)).free_symbols == {mu}
    assert again(3 * sj.Exp(2) + 1).mean() == Fraction(5, 2)
    assert again(sj.CovMatrix(sj.Exp(1), sj.Exp(mu), 2)[0, 0]) == 1 / mu**2
    at_rest = 2 * sj.At(sj.MarkovChain(rules), float("inf"), length)
    assert again(at_rest).mean() == Fraction(22, 15)


def test_a_float_keeps_its_kind_and_error():
    for value in sj.Simulate(sj.Exp(1), sj.Exp(2), 3, reps=100).mean, sj.Queue(sj.Exp(1.0), sj.Exp(2), 30).mean():
        loaded = again(value)
        assert (loaded, repr(loaded), loaded.kind, loaded.error) == (value, repr(value), value.kind, value.error)


def test_the_guides_sweep_runs_on_a_local_dask_cluster(tmp_path):
    script = re.search(r"```python\n([^`]*dask[^`]*)```", (ROOT / "docs/python.md").read_text())[1]
    (tmp_path / "sweep.py").write_text(script)
    run = subprocess.run(
        [sys.executable, "sweep.py"], cwd=tmp_path, capture_output=True, text=True, check=True, timeout=120
    )
    assert run.stdout == f"{[sj.Wait(sj.Exp(9.0), sj.Exp(1), 200, s=s).sf(0.5) for s in range(10, 14)]}\n"
