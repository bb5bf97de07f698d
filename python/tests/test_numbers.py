import json
import math
import pickle
import statistics
from decimal import Decimal
from fractions import Fraction

import numpy
import pandas
import pytest
import scipy.optimize
import scipy.stats
import sympy

import sojourn as sj

T = sj.Queue(sj.Exp(1), sj.Exp(2), 3)


def test_a_float_is_the_best_double_and_shows_the_digits_that_are_sure():
    value = sj.SF(sj.Exp(1), 0.12345678901234567)
    assert (
        value == pytest.approx(math.exp(-0.12345678901234567), rel=3e-16)
        and repr(value) == str(value) == "0.8838598329"
    )
    assert f"{value} {value:>13} {value:.2f}" == "0.8838598329  0.8838598329 0.88"
    assert json.loads(json.dumps(value)) == value and statistics.mean([value, value]) == value
    assert sj.evaluate("x", x=0.1 + 0.2) == 0.1 + 0.2


def test_an_optimiser_sees_a_slope():
    def cost(x):
        return x[0] + 1000 * sj.Mean(sj.Queue(sj.Exp(30.0), sj.Exp(x[0]), 40))

    by_slope = scipy.optimize.minimize(cost, [112.0], bounds=[(35, 200)]).x[0]
    by_values = scipy.optimize.minimize_scalar(lambda x: cost([x]), bounds=(35, 200)).x
    assert by_slope == pytest.approx(by_values, rel=1e-3)


def test_kind_and_error_are_those_of_explain():
    for code, kind in {
        "Mean(Exp(3))": "exact",
        "evalf(Mean(Queue(Exp(1), Exp(2), 30)))": "proved",
        "IDF(Erlang(1, 3), 1/3)": "proved",
        "evalf(exp(-1000))": "proved",
        "Mean(Queue(LogNormal(0, 1/2), Gamma(3, 3/2), 3))": "estimated",
        "Simulate(Exp(1), Exp(2), 3, reps=100).mean": "simulated",
    }.items():
        value, inside = sj.evaluate(code), sj.evaluate(f"Explain({code})")
        assert value.kind == sj.Explain(value).kind == inside.kind == kind
        assert value.error == sj.Explain(value).error == inside.error
    assert sj.sqrt(value).kind == "simulated"


@pytest.mark.parametrize("weights", [[1, 1, 1], [0.31, 1.7, 2.9, 0.013, 7.77, 1.1, 3.3]])
def test_probabilities_may_miss_one_by_their_rounding(weights):
    probs, rates = numpy.array(weights) / sum(weights), numpy.arange(1, len(weights) + 1)
    mean = pytest.approx(probs @ (1 / rates), rel=1e-14)
    assert sj.Discrete(1 / rates, probs).mean() == mean and sj.PhaseType(probs, -numpy.diag(rates)).mean() == mean
    assert sj.Mixture(probs, [sj.Exp(rate) for rate in rates]).mean() == mean
    service = sj.HyperExp(probs, rates)
    exact = sj.HyperExp([Fraction(str(own)) / sum(Fraction(str(w)) for w in weights) for own in weights], rates)
    assert sj.Queue(sj.Exp(1), service, 40).mean() == pytest.approx(sj.Queue(sj.Exp(1.0), exact, 40).mean(), rel=1e-11)
    assert sj.Discrete(rates, probs).ppf(1) == rates[-1]
    with pytest.raises(sj.ArgumentError, match="miss it by 1.0e-12"):
        sj.Discrete([1, 2], [0.5, 0.500000000001])


def test_a_generators_row_may_pass_zero_by_its_rounding():
    rows = [[-(0.1 + 0.7), 0.1, 0.7], [0, -1, 0], [0, 0, -2]]
    service, exact = (
        sj.PhaseType([1, 0, 0], rows),
        sj.evaluate("PhaseType([1, 0, 0], [[-.8, .1, .7], [0, -1, 0], [0, 0, -2]])"),
    )
    assert sj.Queue(sj.Exp(0.3), service, 40).mean() == pytest.approx(
        sj.Queue(sj.Exp(0.3), exact, 40).mean(), rel=1e-11
    )
    with pytest.raises(sj.ArgumentError, match="must not sum to more than 0"):
        sj.PhaseType([1, 0], [[-0.8, 0.80000000001], [0, -1]])


def test_long_exact_numbers_print():
    long = sj.evaluate("3^10000/2^20000")
    assert str(long) == sj.run("3^10000/2^20000").strip() and len(repr(1 - long)) > 12000
    assert repr(sj.evaluate("10^5000")) == "1" + "0" * 5000 and f"{long:.2e}" == "4.10e-1250"


def test_exact_numbers_serve_as_numbers():
    assert f"{T.cdf(2):.3f} {T.mean():8.2%} {T.mean()}" == f"{float(T.cdf(2)):.3f}   75.93% 41/54"
    assert f"{sj.sqrt(2):.25f}" == "1.4142135623730950488016887"
    assert round(T.std(), 2) == 0.71 and (int(-sj.sqrt(2)), math.floor(-sj.sqrt(2)), round(sj.sqrt(3))) == (-1, -2, 2)
    assert numpy.sqrt(T.var()) == pytest.approx(float(T.std())) and numpy.isclose(T.sf(2), T.sf(2.0))
    assert numpy.log(T.sf(2)) == math.log(T.sf(2)) and numpy.int64(2) * sj.sqrt(2) == sj.sqrt(8)
    tiny = sj.ErlangB(10.0, 400)
    assert isinstance(tiny, Decimal) and 1.0 - tiny == 1.0 and (1 - tiny) * 2.0 == 2.0 and tiny * 1e300 > 0
    assert float(numpy.log(tiny)) == pytest.approx(400 * math.log(10) - math.lgamma(401) - 10)


def test_an_array_and_a_value_give_an_array():
    array, late = numpy.array([1.0, 2.0]), T.sf(2)
    assert (array * late + late * array).tolist() == [2 * float(late), 4 * float(late)]
    assert (pandas.Series(array) * late).dtype == (late * pandas.Series(array)).dtype == float
    assert (numpy.arange(2) * T.mean()).tolist() == [0, Fraction(41, 54)] and (array * T.mean()).dtype == float
    assert (numpy.arange(1, 3) * sj.evaluate("x")).sum() == sj.evaluate("3*x")
    assert (array > late).all() and [law.mean() for law in array * sj.Exp(1)] == [1, 2]


def test_a_matrix_is_indexed_as_an_array_is():
    matrix = sj.Matrix([[1, 2, 3], [4, Fraction(1, 2), 6]])
    for place in numpy.s_[:, 0], numpy.s_[1, :], numpy.s_[:, 1:], numpy.s_[::-1, -1], numpy.s_[1:], numpy.s_[0]:
        assert matrix[place] == numpy.asarray(matrix)[place].tolist()
    matrix[:][0][0] = 9
    assert matrix[0, 0] == 1 and matrix.to_numpy().dtype == float and numpy.sqrt(matrix)[1, 0] == 2
    assert (numpy.ones(2) @ matrix).tolist() == [5, 2.5, 9]


def test_the_default_variable_is_the_users():
    mu, t = sympy.symbols("mu t", positive=True)
    assert sympy.sympify(sj.SF(sj.Exp(mu))) == sympy.exp(-mu * t)
    assert sympy.diff(sympy.sympify(sj.CDF(sj.Exp(2))), sympy.Symbol("t")) == sympy.sympify("2*exp(-2*t)")
    assert sympy.sympify(sj.MGF(sj.Exp(2))).subs("s", 1) == 2
    assert sympy.sympify(sj.SF(sj.Exp(sympy.Symbol("mu")))).free_symbols == set(sympy.symbols("mu t"))


def test_a_pair_is_a_range_and_a_range_is_points():
    assert sj.int(sj.SF(T), t=(0, math.inf)) == T.mean()
    assert sj.fsolve(sj.evaluate("a^2 - 2"), a=(0, 2)) == pytest.approx(math.sqrt(2))
    assert sj.Plot(T, (0, 2.5), yrange=(0, 1)).svg == sj.evaluate("Plot(T, 0..x, yrange=0..1)", T=T, x=2.5).svg
    assert T.cdf(range(3)) == [T.cdf(0), T.cdf(1), T.cdf(2)] and sj.seq(sj.evaluate("x"), x=(1, 5)) == [1, 5]


def test_equal_calls_give_equal_distributions():
    assert sj.Exp(1) == sj.Exp(1) == sj.Exp(1.0) != sj.Exp(1.00000000001) and sj.Exp(1) != sj.Deterministic(1) != 1
    assert len({T, sj.Queue(sj.Exp(1), sj.Exp(2), 3), sj.Queue(sj.Exp(1), sj.Exp(2), 3, s=2)}) == 2


@pytest.mark.parametrize(
    "frozen",
    [
        scipy.stats.expon(scale=2.37),
        scipy.stats.expon(0.25, 1.5),
        scipy.stats.gamma(2.61, scale=0.7),
        scipy.stats.gamma(a=3.0),
        scipy.stats.erlang(4, scale=0.31),
        scipy.stats.lognorm(0.43, scale=2.2),
        scipy.stats.weibull_min(1.7, 0.5, 3.1),
        scipy.stats.uniform(1.25, 2.5),
        scipy.stats.triang(0.3, loc=1, scale=4.5),
        scipy.stats.rv_discrete(values=([1, 2, 5], [0.2, 0.45, 0.35])),
    ],
)
def test_scipys_distributions_come_in_and_ours_answer_as_they_do(frozen):
    law = sj.evaluate("X", X=frozen)
    for method, arguments in [("mean", ()), ("median", ()), ("moment", (2,)), ("cdf", (2.1,)), ("isf", (0.03,))]:
        assert float(getattr(law, method)(*arguments)) == pytest.approx(getattr(frozen, method)(*arguments), rel=1e-9)
    assert law.interval(0.9) == pytest.approx(frozen.interval(0.9), rel=1e-9)


def test_draws_tails_and_other_families():
    draws = T.rvs((50, 40), random_state=1)
    assert draws.shape == (50, 40) and scipy.stats.kstest(draws.ravel(), T.cdf).pvalue > 0.01
    assert (T.rvs(3, 1) == T.rvs(3, 1)).all() and T.rvs() != T.rvs() and T.rvs(2, numpy.random.default_rng(0)).size == 2
    assert sj.Exp(1).isf(numpy.array([1e-40])) == pytest.approx([40 * math.log(10)])
    with pytest.raises(sj.ArgumentError, match="SciPy's pareto.*Empirical"):
        sj.Mean(scipy.stats.pareto(3))


def test_a_float_point_takes_the_route_in_floats():
    exact, floats = (sj.Queue(sj.Exp(rate), sj.Exp(1), 60, s=10) for rate in (9, 9.0))
    assert sj.Explain(exact.sf(3.0)).methods == sj.Explain(floats.sf(3.0)).methods
    assert exact.sf(3.0) == pytest.approx(float(exact.sf(3)), rel=1e-11) and exact.sf(3.0).kind == "proved"
    assert exact.ppf(0.9) == pytest.approx(floats.ppf(0.9), rel=1e-10)


def test_a_long_array_takes_few_evaluations_and_misses_no_spike_or_jump(monkeypatch):
    asked, doubles = [], sj.Law._doubles
    monkeypatch.setattr(sj.Law, "_doubles", lambda *given: asked.append(given[2].size) or doubles(*given))
    points, gamma = numpy.linspace(0, 30, 100_000), scipy.stats.gamma(3, scale=1 / 1.37)
    for method in "cdf", "sf", "pdf":
        asked.clear()
        found = getattr(sj.Erlang(1.37, 3), method)(points)
        assert numpy.allclose(found, getattr(gamma, method)(points), rtol=2e-12, atol=0) and sum(asked) < 1500
    points = numpy.random.default_rng(1).uniform(-1, 5, 20_000)
    mixed = sj.Mixture([0.001, 0.002, 0.997], [sj.Uniform(2, 2.002), sj.Deterministic(3), sj.Exp(1)])
    spike, rest = scipy.stats.uniform(2, 0.002), scipy.stats.expon()
    assert numpy.allclose(mixed.pdf(points), 0.001 * spike.pdf(points) + 0.997 * rest.pdf(points), rtol=2e-12, atol=0)
    below = 0.001 * spike.cdf(points) + 0.002 * (points >= 3) + 0.997 * rest.cdf(points)
    assert numpy.allclose(mixed.cdf(points), below, rtol=2e-12, atol=0)


def test_a_spike_in_the_far_tail_is_seen():
    rare = Fraction(1, 10**13)
    law = sj.Mixture([1 - rare, rare], [sj.Exp(1), sj.Uniform(Fraction(401, 10), Fraction(402, 10))])
    points = numpy.linspace(30, 50, 2400)
    assert law.pdf(points)[1223] == pytest.approx(1e-12 + math.exp(-points[1223]), rel=1e-11, abs=0)


def test_an_array_may_hold_nan_infinity_or_integers(monkeypatch):
    law, points = sj.Exp(0.001), numpy.array([numpy.nan, numpy.inf, 0.5])
    assert numpy.allclose(law.sf(points), [numpy.nan, 0, math.exp(-0.0005)], equal_nan=True)
    assert numpy.isnan([law.ppf(points[::2])[0], law.isf(points[::2])[0], law.pdf(points[:1])[0]]).all()
    assert sj.Discrete([1, 2], [0.25, 0.75]).pmf(numpy.arange(3)).tolist() == [0, 0.25, 0.75]
    asked, doubles = [], sj.Law._doubles
    monkeypatch.setattr(sj.Law, "_doubles", lambda *given: asked.append(given[2].size) or doubles(*given))
    for points in numpy.arange(5000), numpy.append(numpy.arange(5000), numpy.inf):
        assert numpy.allclose(law.sf(points), numpy.exp(-points / 1000), rtol=2e-12, atol=0) and sum(asked) < 200


def test_a_fraction_stays_exact_in_numpy():
    tenth, counts = sj.Mean(sj.Exp(10)), numpy.array([1, 2, 3])
    for values in counts, counts.astype(object), pandas.Series(counts):
        assert (values // tenth).tolist() == [10, 20, 30] and (values % tenth).tolist() == [0, 0, 0]
    assert numpy.int64(1) // tenth == 10 and numpy.square(tenth) == Fraction(1, 100)
    assert numpy.floor(10**20 + 1 + tenth) == 10**20 + 1


def test_a_matrix_keeps_the_languages_operators_with_numpy():
    matrix = sj.CovMatrix(sj.Exp(1), sj.Exp(2), 3)
    for two in numpy.int64(2), numpy.float64(2):
        assert type(two * matrix) is type(matrix) and (two * matrix)[0, 0] == 0.5 and (two - matrix)[0, 0] == 1.75
    with pytest.warns(sj.ResultWarning):
        assert (matrix * numpy.array([1, 2, 3]))[0][1] == (numpy.array([1, 2, 3]) * matrix)[0][1] == Fraction(5, 36)


def test_logarithms_and_roots_reach_past_the_doubles():
    tiny, logarithm = sj.ErlangB(10, 400), 400 * math.log(10) - math.lgamma(401) - 10
    assert numpy.log(tiny) == numpy.log(numpy.array([tiny]))[0] == -numpy.log(1 / tiny) == pytest.approx(logarithm)
    assert math.log(numpy.sqrt(tiny)) == pytest.approx(logarithm / 2) and numpy.log(sj.exp(-1000)) == -1000
    assert numpy.log2(tiny) == pytest.approx(logarithm / math.log(2))


def test_no_kind_is_claimed_after_arithmetic():
    runs = [sj.Simulate(sj.Exp(1), sj.Exp(2), 3, reps=100, seed=seed).mean for seed in (1, 2)]
    twice = sj.ErlangB(10.0, 400) * 2
    for value in statistics.mean(runs), twice, pickle.loads(pickle.dumps(twice)):
        assert not hasattr(value, "kind") and not hasattr(value, "error")
    assert (2 * T.mean()).kind == "exact"
    with sj.digits(25):
        assert sj.sqrt(runs[0]).kind == "simulated"


def test_a_result_that_is_whole_but_for_rounding_counts_as_whole():
    assert math.ceil(sj.Mean(sj.Exp(1 / 3))) == 3 and sj.Exp(1).cdf(30.0) < 1
    for count in range(2, 50):
        assert int(sj.Little(lambda_=1 / count, W=count)) == 1
        assert sj.Queue(sj.Exp(1), sj.Exp(2), sj.Little(lambda_=1 / count, W=3 * count)).mean() == T.mean()


def test_a_float_result_takes_the_digits_in_force():
    rate = T.sf(5.0)
    with sj.digits(25):
        mean = sj.Mean(sj.Exp(rate))
    assert isinstance(mean, Decimal) and float(mean) == pytest.approx(1 / rate, rel=1e-15)


def test_formats():
    small = sj.Exp(1.0).sf(12.0)
    assert f"{small:>16}|{small:_}|{small:#}" == " 6.144212353e-06|6.144212353e-06|6.144212353e-06"
    ties = [sj.Mean(sj.Exp(Fraction(200, odd))) for odd in (1, 3, 5, 7)]
    assert [f"{tie:.2f}" for tie in ties] == ["0.00", "0.02", "0.02", "0.04"]
    assert f"{ties[2]:.0%} {ties[2]:.0e} {ties[2]:.1g} {ties[2]:g}" == "2% 2e-02 0.02 0.025"
    with pytest.raises(sj.ArgumentError, match="need values"):
        f"{sj.CDF(sj.Exp(1)):.3f}"
