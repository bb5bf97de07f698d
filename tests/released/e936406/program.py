"""A program on what e936406 added to the Python API. Run with that release, it wrote `written/values.pickle`.

That file holds most values as JSON. A chain of Python rules is held as its call, which names the functions of this
module, so the module must be importable as `program_of_e936406`.
"""

import copy
import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy
import pandas
import scipy.stats
import sympy

import sojourn as sj

PICKLES = Path(__file__).parent / "written" / "values.pickle"
MU = sympy.Symbol("mu", positive=True)


def finite_rules(n):
    return [sj.Move(1, n=n + 1, when=n < 3), sj.Move(2, n=n - 1, when=n > 0)]


def infinite_rules(n):
    return [sj.Move(1, n=n + 1), sj.Move(4, n=n - 1, when=n > 0)]


def length(n):
    return n


def is_full(n):
    return n == 3


def values():
    chain = sj.MarkovChain(finite_rules, start=[0])
    infinite = sj.MarkovChain(infinite_rules)
    two_states = sj.MarkovChain([[-1, 1], [2, -2]], start=2)
    network = sj.Network([sj.Exp(1), 0], [sj.Exp(3), sj.Exp(2)], sj.Matrix([[0, 1], [Fraction(1, 4), 0]]))
    frame = pandas.DataFrame({"at": pandas.to_datetime(["2024-03-04 08:00", "2024-03-04 09:30"]), "code": ["007", "A"]})
    with sj.digits(30):
        long_float = sj.evalf(sj.sqrt(2))
    return {
        "chain": chain,
        "at": 2 * sj.At(chain, math.inf, length),
        "passage": sj.PassageTime(chain, is_full),
        "states": sj.States(chain, math.inf),
        "infinite chain": infinite,
        "infinite mean": sj.At(infinite, math.inf, length).mean(),
        "matrix chain": two_states,
        "chain in the language": sj.evaluate("MarkovChain(n -> Move(n*rate, n=n - 1), start=[4])", rate=2),
        "birth and death": sj.evaluate("BirthDeath(n -> 1, n -> 2, 3)"),
        "network": network,
        "network at a time": sj.InSystem(network, 2, station=2),
        "tandem": sj.Tandem(sj.Exp(1), [sj.Exp(2), sj.Exp(3)], 4),
        "limited queue": sj.Queue(sj.Exp(1), sj.Exp(2), 3, servers=1, room=2),
        "by moments": sj.Gamma(mean=3, sd=2),
        "from scipy": sj.Queue(scipy.stats.expon(scale=1), scipy.stats.expon(scale=0.5), 3),
        "steady state": sj.SteadyState(sj.Exp(1), sj.Exp(2), within=0),
        "simulation": sj.Simulate(sj.Exp(1), sj.Exp(2), 3, reps=100),
        "simulated float": sj.Simulate(sj.Exp(1), sj.Exp(2), 3, reps=100).mean,
        "proved float": sj.Queue(sj.Exp(1), sj.Exp(Fraction(10, 9)), 4).sf(5.0),
        "long float": long_float,
        "long fraction": sj.evaluate("(2/3)^10000"),
        "root": sj.IDF(sj.Erlang(1, 3), Fraction(1, 2)),
        "formula": 2 * sj.Mean(sj.Exp(MU)) + 1,
        "density": sj.evaluate("PDF(Uniform(1, 3)) + log(1 + t)*sqrt(t + 2)*Pi + exp(-t)"),
        "matrix": sj.CovMatrix(sj.Exp(1), sj.Exp(MU), 2),
        "components": sj.Components(sj.Queue(sj.Exp(1), sj.Exp(2), 3)),
        "frame": sj.ReadTable(frame),
        "schedule": sj.ReadSchedule(frame, column="at"),
        "station": sj.Station(sj.Profile([6, 9], 30), sj.Exp(Fraction(1, 4)), 2, within=1),
        "plan": sj.Staffing(sj.Profile([20, 45, 30], 15), sj.Exp(Fraction(1, 6)), 0.8, Fraction(1, 3)),
        "explanation": sj.Explain(Fraction(1, 3)),
    }


def check_chains(found):
    assert found["chain"].size == 4 and sj.Total(found["chain"], length, is_full) == 5
    assert found["at"].mean() == Fraction(22, 15) and found["passage"].mean() == 11
    assert found["states"]["probability"] == [Fraction(weight, 15) for weight in (8, 4, 2, 1)]
    assert math.isclose(sj.At(found["infinite chain"], math.inf, length).sf(1), 1 / 16, rel_tol=1e-8)
    assert math.isclose(found["infinite mean"], 1 / 3, rel_tol=1e-8)
    assert found["matrix chain"].generator == [[-1, 1], [2, -2]]
    assert sj.States(found["matrix chain"], 0)["probability"][-1] == 1
    assert math.isclose(sj.At(found["chain in the language"], 1.0, length).mean(), 4 * math.exp(-2), rel_tol=1e-9)
    assert sj.SteadyState(found["birth and death"]).L == Fraction(11, 15)
    assert sj.SteadyState(found["network"])["L"] == [Fraction(4, 5), 2]
    assert math.isclose(found["network at a time"].mean(), 0.6551388803, rel_tol=1e-8)
    assert found["tandem"].mean() == Fraction(13725439, 10800000)


def check_models(found):
    assert found["limited queue"].mean() == Fraction(2, 3)
    assert found["by moments"] == sj.Gamma(Fraction(3, 4), Fraction(9, 4))
    assert math.isclose(found["from scipy"].mean(), 41 / 54, rel_tol=1e-9)
    assert found["steady state"].level == Fraction(1, 2)
    assert found["simulation"].mean == found["simulated float"] > sj.evaluate("S.wait.mean", S=found["simulation"])
    assert math.isclose(found["station"].level, 0.7676279464, rel_tol=1e-8) and found["station"].bins.start == [0, 30]
    assert found["plan"].servers == [8, 19, 18]


def check_data(found):
    assert found["simulated float"].kind == "simulated" and found["simulated float"].error > 0.01
    late = found["proved float"]
    assert (repr(late), late.kind) == ("0.04964328766", "proved") and late.error < 1e-12
    assert found["long float"] == Decimal("1.41421356237309504880168872421")
    assert found["long fraction"] == Fraction(2, 3) ** 10000
    assert math.isclose(float(found["root"]), 2.674060313723561, rel_tol=1e-9)
    assert sympy.simplify(sympy.sympify(found["formula"]) - (2 / MU + 1)) == 0
    assert math.isclose(float(found["density"].subs(t=2)), 0.5 + 2 * math.pi * math.log(3) + math.exp(-2))
    assert found["matrix"][:, 0][0].subs(mu=2) == Fraction(1, 4)
    assert found["components"]["law"][1].mean() == 1 and list(found["components"]) == ["seen", "probability", "law"]
    frame = found["frame"].to_pandas(exact=False)
    assert list(frame["code"]) == ["007", "A"] and frame["at"][1] == pandas.Timestamp("2024-03-04 09:30")
    assert found["schedule"].times == [480, 570]
    assert (found["explanation"].value, found["explanation"].kind) == (Fraction(1, 3), "exact")


def check(found):
    check_chains(found)
    check_models(found)
    check_data(found)


def check_methods_and_arrays():
    time = sj.Exp(2)
    assert copy.deepcopy(time) is time and time == sj.Exp(2) and len({time, sj.Exp(2)}) == 1
    assert math.isclose(float(time.median()), math.log(2) / 2) and math.isclose(time.isf(1e-30), 15 * math.log(10))
    assert numpy.allclose(time.interval(0.9), [-math.log(0.95) / 2, -math.log(0.05) / 2])
    assert (time.std(), time.moment(3)) == (Fraction(1, 2), Fraction(3, 4))
    assert time.rvs((2, 3), random_state=1).shape == (2, 3) and time.rvs(random_state=1) > 0
    points = numpy.array([0.5, numpy.nan])
    assert numpy.allclose(time.sf(points), numpy.exp(-2 * points), equal_nan=True)
    assert sj.CovMatrix(sj.Exp(1), time, 2).to_numpy().dtype == float
    assert math.floor(sj.sqrt(2)) == 1 and f"{sj.sqrt(2):.3f}" == "1.414"
