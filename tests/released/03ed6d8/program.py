"""A program on the Python API of 03ed6d8.

Run with that release's Python files and a later build of the native module, it wrote `written/values.pickle`.
"""

import math
import pickle
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import sojourn as sj

PICKLES = Path(__file__).parent / "written" / "values.pickle"


def values():
    table = sj.MomentTable(sj.Exp(1), sj.Exp(2), range(1, 4))
    with sj.digits(20):
        floats = sj.Queue(sj.Exp(0.5), sj.Erlang(2, 2), 30)
    day = sj.MEk1(sj.Profile([16, 80], 60), sj.Profile([60], 60), 3)
    return {
        "distribution": sj.Queue(sj.Exp(1), sj.Exp(Fraction(10, 9)), 4, k=0, s=1),
        "floats": floats,
        "matrix": sj.CovMatrix(sj.Exp(1), sj.Exp(2), 3),
        "table": table,
        "result": day,
        "field": day.bins,
        "formula": sj.evaluate("Mean(Queue(Exp(lambda), Exp(mu), n))", n=2),
        "profile": sj.Profile([8, Fraction(5, 2)], 15),
    }


def check(found):
    time = found["distribution"]
    assert isinstance(time, sj.Law) and time.mean() == Fraction(23323347, 12380495)
    assert time.var() == Fraction(383506725720906, 153276656445025)
    assert math.isclose(time.sf(5.0), 0.04964328766, rel_tol=1e-9)
    assert math.isclose(time.cdf(time.ppf(0.5)), 0.5, rel_tol=1e-8)
    assert isinstance(found["floats"].mean(), Decimal)
    matrix = found["matrix"]
    assert matrix.shape == (3, 3) and matrix[0][1] == matrix[1, 0] == matrix.tolist()[0][1] == Fraction(5, 36)
    table = found["table"]
    assert len(table) == 3 and table["mean"] == table.mean == [Fraction(1, 2), Fraction(2, 3), Fraction(41, 54)]
    assert list(table.to_dict()) == list(table.to_pandas().columns)
    assert isinstance(found["result"], sj.Result) and found["result"].total > 0
    assert found["field"].start == [0, 60]
    assert isinstance(found["formula"], sj.Formula) and found["formula"].subs(lambda_=1, mu=2) == Fraction(2, 3)
    assert found["profile"].counts == [8, Fraction(5, 2)]


def check_scripts_and_errors():
    assert sj.run("for n to last do print(1/n) end do", last=2) == "1\n1/2\n"
    assert sj.Plot(sj.Exp(1)).svg.startswith("<svg") and isinstance(sj.Plot([1, 2]), sj.Figure)
    assert sj.map(lambda x: x + 1, [1, 2]) == [2, 3]
    assert issubclass(sj.ResultWarning, Warning)
    failing = {"Exp(-1)": (sj.ArgumentError, ValueError), "2^(10^10)": (sj.LimitError,), 'read "absent"': (sj.FileError, OSError)}
    for code, kinds in failing.items():
        try:
            sj.run(code)
        except sj.Error as error:
            assert all(isinstance(error, kind) for kind in kinds)
        else:
            raise AssertionError(code)


if __name__ == "__main__":
    PICKLES.write_bytes(pickle.dumps(values(), protocol=4))
