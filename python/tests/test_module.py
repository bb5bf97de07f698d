import doctest
import inspect
import math
import multiprocessing
import os
import pickle
import runpy
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import nbclient
import nbformat
import numpy
import pandas
import pytest
import sympy

import sojourn as sj

ROOT = Path(__file__).resolve().parents[2]


def mean_sojourn(n):
    return sj.Mean(sj.Queue(sj.Exp(1), sj.Exp(Fraction(10, 9)), n, k=0, s=1))


def covariance(n):
    return sj.CovMatrix(sj.Exp(1), sj.Exp(2), n)


def test_exact_numbers_stay_exact_at_any_length():
    assert mean_sojourn(4) == Fraction(23323347, 12380495)
    long = mean_sojourn(6000)
    assert long.denominator > 10**5000 and sj.evaluate("x + 1", x=long) == long + 1
    assert type(sj.Mean(sj.Erlang(1, 3))) is int


def test_floats_give_floats_with_no_invented_digits():
    assert repr(sj.Mean(sj.Queue(sj.Exp(1.0), sj.Erlang(5, 4), 500))) == "2.79999712"
    assert sj.Mean(sj.Exp(0.3)) == 10 / 3 and repr(sj.Mean(sj.Exp(0.3))) == "3.333333333"
    with sj.digits(30):
        assert sj.Mean(sj.Exp(0.3)) == Decimal("3." + "3" * 29)
    assert repr(sj.evalf(1234567, 2)) == "1.2e6"
    assert sj.evaluate("evalf(exp(-1000))") == Decimal("5.075958898e-435")
    assert sj.Mean(sj.Exp(numpy.float32(0.1))) == 10.0


def test_text_is_never_code():
    assert sj.evaluate("x", x='"; Write(1, "a")') == '"; Write(1, "a")'
    assert "<script>" not in sj.Table(a=["<script>"])._repr_html_()


def test_formulas_cross_to_sympy_with_their_symbols():
    rate, mu = sympy.symbols("lambda mu", positive=True)
    mean = sj.Mean(sj.Queue(sj.Exp(rate), sj.Exp(2 * mu + sympy.Rational(1, 2)), 2))
    service = 2 * mu + sympy.Rational(1, 2)
    assert sympy.simplify(sympy.sympify(mean) - (2 * rate + service) / (service * (rate + service))) == 0
    assert mean.subs(lambda_=1, mu=Fraction(3, 4)) == Fraction(2, 3)
    assert sympy.sympify(sj.evaluate("Pi*exp(-E*t) + sqrt(2)")).free_symbols == set(sympy.symbols("E t"))
    assert float(sj.CDF(sj.Exp(1), 1)) == pytest.approx(1 - math.exp(-1))
    assert "\\lambda" in mean._repr_latex_()


def test_matrices_tables_and_results():
    matrix = covariance(3)
    assert matrix[0][1] == matrix[1, 0] == Fraction(5, 36)
    assert numpy.asarray(matrix, dtype=float)[2, 2] == 1451 / 2916
    assert sj.Verify(matrix, numpy.asarray(matrix)).ok
    assert sympy.sympify(matrix).trace() == sum(matrix[i][i] for i in range(3))
    frame = sj.MomentTable(sj.Exp(1), sj.Exp(2), range(1, 4)).to_pandas()
    assert list(frame["mean"]) == [Fraction(1, 2), Fraction(2, 3), Fraction(41, 54)]
    steady = sj.SteadyState(sj.Exp(1), sj.Exp(2), capacity=math.inf)
    assert steady.L == 1 and "Wq" in dir(steady) and not hasattr(steady, "blocked") and "Wq" in repr(steady)


def test_a_law_has_scipys_methods():
    law = sj.Exp(2)
    assert law.mean() == Fraction(1, 2) and law.rate == 2 and (3 * law + 1).mean() == Fraction(5, 2)
    points = numpy.array([[0.5, 1.0]])
    assert law.sf(points) == pytest.approx(numpy.exp(-2 * points))
    assert [law.pdf(1.0), law.cdf(1.0), law.ppf(0.5)] == pytest.approx([2 / math.e**2, 1 - math.e**-2, math.log(2) / 2])


def test_pandas_goes_where_a_file_does():
    path = ROOT / "examples/data/calls.csv"
    frame = pandas.read_csv(path, parse_dates=["started"])
    frame["talk_time"] = pandas.to_timedelta(frame["talk_time"])
    assert sj.ReadTimes(frame, column="started") == sj.ReadTimes(path, column="started")
    assert sj.ReadDurations(frame["talk_time"]) == sj.ReadDurations(path, column="talk_time")
    assert len(sj.Select(frame, line="sales")) == (frame["line"] == "sales").sum()
    counts = frame.set_index("started").resample("30min")["line"].count()[:8]
    assert sj.ReadProfile(counts).counts == sj.Profile(counts, 30).counts == list(counts)
    with pytest.warns(sj.ResultWarning, match="missing") as caught:
        assert sj.Mean(pandas.Series([1, None, 3], dtype="Int64")) == 2
    assert caught[0].filename == __file__


def test_functions_go_where_a_function_is_taken():
    chain = sj.BirthDeath(lambda n: Fraction(2, n + 1), lambda n: 1, 9)
    assert sj.Mean(sj.PassageTime(chain, 0, 4)) == Fraction(61, 4)
    assert sj.SettlesAt(sj.Mean, sj.Exp(1), sj.Exp(2)) == 19
    with pytest.raises(sj.Error) as raised:
        sj.map(lambda x: 1 // x, [0])
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


def test_errors_have_one_base():
    with pytest.raises(ValueError, match="rate must be positive"):
        sj.Exp(-1)
    for wrong, kind in [
        (lambda: sj.Exp(object()), sj.ArgumentError),
        (lambda: sj.run("1 +"), sj.ArgumentError),
        (lambda: mean_sojourn(10**9), sj.LimitError),
        (lambda: sj.ReadTable("no such file.csv"), sj.FileError),
    ]:
        with pytest.raises(kind) as raised:
            wrong()
        assert isinstance(raised.value, sj.Error)


def test_scripts_and_pictures():
    assert sj.run("for i to n do print(1/i) end do", n=2) == "1\n1/2\n"
    assert sj.evaluate("evalf(Pi)", Digits=20) == Decimal("3.1415926535897932385")
    assert sj.Plot(sj.Exp(1))._repr_svg_().startswith("<svg")
    assert sj.Little(lambda_=500, W=4) == 2000


def test_ctrl_c_ends_a_call_and_other_threads_run_meanwhile():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it in background jobs
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        sj.run("while true do end do")
        time.sleep(60)
    assert mean_sojourn(1) == Fraction(9, 10)


def test_threads_and_forked_pools():
    expected = [covariance(n) for n in range(30, 34)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(covariance, range(30, 34))) == expected
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(covariance, range(30, 34)).get(120) == expected
        assert pool.map_async(sj.Mean, [sj.Exp(2), sj.Exp(4)]).get(120) == [Fraction(1, 2), Fraction(1, 4)]
    assert pickle.loads(pickle.dumps(sj.evaluate("x^2"))) == sj.evaluate("x*x")


def test_it_needs_no_other_package_and_has_its_command():
    code = "import sys, sojourn as sj; sj.Mean(sj.Exp(0.5)); assert not {'numpy', 'pandas', 'sympy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
    command = [Path(sys.executable).parent / "sojourn", "-e", "Mean(Exp(2))"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "1/2\n"


def test_help_and_the_stub_are_current():
    parameters = "(X, Y, n, k=0, s=1, room=infinity, patience=infinity, *, present=None, servers=None)"
    assert str(inspect.signature(sj.Queue)) == parameters and "sojourn time" in sj.Queue.__doc__
    fresh = runpy.run_path(str(ROOT / "scripts/stub.py"))["stub"]()
    assert (ROOT / "python/sojourn/__init__.pyi").read_text() == fresh + "\n", "run scripts/stub.py"


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_examples_print_what_it_shows(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / page).read_text().replace("\n```", "\n\n```")
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0))
    assert results.attempted > 0 and results.failed == 0


def test_the_notebook_runs_and_shows_its_results():
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", 4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    kinds = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert kinds >= {"text/latex", "text/html", "image/svg+xml"}


def test_python_functions_are_the_rules_of_a_chain():
    def rules(n, server):
        other = sj.Move(Fraction(1, 4), server="down") if server == "up" else sj.Move(1, server="up")
        return [sj.Move(1, n=n + 1, when=n < 3), sj.Move(2, n=n - 1, when=n > 0 and server == "up"), other]

    chain = sj.MarkovChain(rules, start=[0, "up"])
    assert chain.size == 8 and sj.At(chain, math.inf, lambda n: n).mean() == Fraction(45839, 43805)
    assert sj.PassageTime(chain, lambda server: server == "down").mean() == 4
    assert sj.Total(chain, lambda server: server == "up", lambda server: server == "down") == 4
    steps = sj.MarkovChain([lambda n, rate=rate: sj.Move(rate, n=1) for rate in (0.5, 3.0)], period=2)
    assert sj.At(steps, 3, lambda n: n == 0).mean() == pytest.approx(math.exp(-4))
    with pytest.raises(sj.Error, match="in the state n = 2"):
        sj.MarkovChain(lambda n: sj.Move(1 / (2 - n), n=n + 1)).size  # noqa: B018
