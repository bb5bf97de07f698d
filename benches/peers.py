"""The same answers by other tools, each written as its user would."""

import math
import tempfile
from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import ciw
import numpy as np
import pandas as pd
import stormpy
from gmpy2 import mpq
from pyworkforce.queuing import ErlangC
from scipy import optimize, signal, sparse, stats
from scipy.sparse.linalg import expm_multiply, spsolve
from stormpy import models

HOURLY_DEMAND = [16, 80] * 6
MOST_FLIGHTS = 130


def storm_mean(mu: str | None, n: int, k: int = 0, s: int = 1) -> str:
    """The n-th mean sojourn for an arrival rate of 1; a formula in mu if that is None."""
    text = f"""dtmc
        const double mu{f" = {mu}" if mu else ""};
        formula busy = q < {s} ? q : {s};
        module queue
          a : [0..{n}] init 0; q : [0..{n + k}] init {k}; done : bool init false;
          [] a < {n} & q = 0 -> (a' = a + 1) & (q' = 1);
          [] a < {n} & q > 0 & q < {n + k} ->
            1/(1 + busy*mu) : (a' = a + 1) & (q' = q + 1) + busy*mu/(1 + busy*mu) : (q' = q - 1);
          [leave] a = {n} & !done -> (done' = true) & (q' = 0);
          [] done -> true;
        endmodule
        rewards [leave] true : (q < {s} ? {s} : q)/({s}*mu); endrewards"""
    with tempfile.NamedTemporaryFile("w", suffix=".pm") as file:
        file.write(text)
        file.flush()
        program = stormpy.parse_prism_program(file.name)
    goal = stormpy.parse_properties("R=? [F done]", program)
    model = stormpy.build_model[stormpy.Rational if mu else stormpy.RationalFunction](program, goal)
    result = stormpy.model_checking(model, goal[0], only_initial_states=True)
    return str(result[model.initial_states[0]]).partition(" [")[0]


def gmpy2_covariances(mu: Fraction, n: int) -> list[list[Any]]:
    """M/M/1 with an arrival rate of 1, by one recursion for each entry."""
    rate = mpq(mu)
    rise, fall = 1 / (1 + rate), rate / (1 + rate)

    def step(law: list[Any]) -> list[Any]:
        passing, moved = mpq(0), [mpq(0)] * (len(law) + 1)
        for level in reversed(range(len(law))):
            passing = passing * fall + law[level]
            moved[level + 1] = passing * rise if level else passing
        return moved

    def mean(law: list[Any]) -> Any:
        return sum(level * chance for level, chance in enumerate(law)) / rate

    laws = [step([mpq(1)])]
    while len(laws) < n:
        laws.append(step(laws[-1]))

    def entry(a: int, b: int) -> Any:
        weighted = [mpq(0)] + [level * chance / rate for level, chance in enumerate(laws[a])]
        for _ in range(b - a):
            weighted = step(weighted)
        return mean(weighted) - mean(laws[a]) * mean(laws[b])

    return [[entry(a, b) for b in range(a, n)] for a in range(n)]


def scipy_day(k: int) -> float:
    """The mean number in the system at hour 12."""
    size = MOST_FLIGHTS * k + 1
    law = np.eye(1, size)[0]
    for demand in HOURLY_DEMAND:
        rates = sparse.diags([float(demand), 60.0 * k], [k, -1], shape=(size, size))
        law = expm_multiply((rates - sparse.diags(np.ravel(rates.sum(axis=1)))).T.tocsr(), law)
    return float(law @ np.ceil(np.arange(size) / k))


def storm_day(k: int) -> float:
    """The same, backwards: each hour's expected rewards are the rewards of the hour before."""
    size = MOST_FLIGHTS * k + 1
    values = [float(math.ceil(state / k)) for state in range(size)]
    goal = stormpy.parse_properties("R=? [I=1]")[0]
    matrices = {}
    for demand in set(HOURLY_DEMAND):
        builder = stormpy.datastructures.SparseMatrixBuilder[float](rows=size, columns=size)
        for state in range(size):
            if state > 0:
                builder.add_next_value(state, state - 1, 60.0 * k)
            if state + k < size:
                builder.add_next_value(state, state + k, float(demand))
        matrices[demand] = builder.build()
    labels = models.StateLabeling(size)
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    for demand in reversed(HOURLY_DEMAND):
        rewards = {"": models.SparseRewardModel[float](optional_state_reward_vector=values)}
        parts = models.SparseModelComponents[float](matrices[demand], labels, rewards, rate_transitions=True)
        values = list(stormpy.model_checking(models.SparseCtmc[float](parts), goal).get_finite_value_vector())
    return values[0]


def ciw_day(k: int, replications: int) -> float:
    """The same by simulation, to about one part in a hundred for a thousand replications."""
    total = 0
    for seed in range(replications):
        ciw.seed(seed)
        arrivals = ciw.dists.PoissonIntervals([float(rate) for rate in HOURLY_DEMAND], list(range(1, 13)), 12)
        service = ciw.dists.Gamma(k, 1 / (60 * k))
        run = ciw.Simulation(ciw.create_network([arrivals], service_distributions=[service], number_of_servers=[1]))
        run.simulate_until_max_time(12)
        total += run.nodes[1].number_of_individuals
    return total / replications


def pandas_select(flights: Path) -> str:
    """The distance flown from one airport on one day."""
    table = pd.read_csv(flights)
    return str(table[(table.origin == "AAA") & (table.date == "2013-07-10")].distance.sum())


def numpy_dm1(schedule: Path, rate: float) -> float:
    """The total delay of D/M/1, by one convolution a flight on the states that matter."""
    times = sorted(datetime.fromisoformat(line) for line in schedule.read_text().split()[1:])
    ahead, total = np.ones(1), 0.0
    for earlier, later in pairwise(times):
        present = np.concatenate([[0.0], ahead])
        served = stats.poisson.pmf(np.arange(len(present)), rate * (later - earlier).total_seconds() / 60)
        ahead = np.convolve(present[::-1], served)[: len(present)][::-1].copy()
        ahead[0] = 1 - ahead[1:].sum()
        ahead = ahead[: np.flatnonzero(ahead > 1e-18)[-1] + 1]
        total += float(ahead @ np.arange(len(ahead))) / rate
    return total


def lfilter_mean(mu: float, n: int, s: int) -> float:
    """The n-th mean sojourn for an arrival rate of 1. Above s present, the departures in a gap are a linear filter."""
    found = np.array([1.0])
    fall = s * mu / (1 + s * mu)
    for _ in range(n - 1):
        after = np.concatenate([[0.0], found])
        passing = np.zeros(len(after))
        passing[s - 1 :] = signal.lfilter([1], [1, -fall], after[s - 1 :][::-1])[::-1]
        for present in reversed(range(min(s - 1, len(after)))):
            above = passing[present + 1] if present + 1 < len(after) else 0
            passing[present] = after[present] + above * (present + 1) * mu / (1 + (present + 1) * mu)
        found = passing / (1 + mu * np.minimum(np.arange(len(after)), s))
        found = found[:-1] if found[-1] < 1e-25 else found
    return float(1 / mu + found @ np.maximum(np.arange(len(found)) - s + 1, 0) / (s * mu))


def scipy_station(calls: list[int]) -> float:
    """The mean number at the end, for quarter-hours with calls of 6 minutes and a patience of 4."""
    number = np.arange(400)
    law, before = (number == 0).astype(float), 0
    for count in calls:
        servers = round(2 * count / 5) + 2
        for staff in range(before, servers, -1):
            taken = law * np.minimum(number, staff) / staff
            law = law - taken + np.append(taken[1:], 0)
        up = np.full(len(number) - 1, count / 15)
        down = np.minimum(number, servers) / 6 + np.maximum(number - servers, 0) / 4
        generator = sparse.diags([up, -np.append(up, 0) - down, down[1:]], [-1, 0, 1], format="csc")
        law, before = expm_multiply(15 * generator, law), servers
    return float(law @ number)


def scipy_grid(shape: tuple[int, int], moves: Callable[[Any, Any], list[tuple[int, int, Any]]]) -> tuple[Any, Any, Any]:
    """Two counters cut to a box, and their steady state by sparse LU. A move is two jumps and a rate."""
    a, b = (axis.ravel() for axis in np.indices(shape))
    size = len(a)
    rates = sparse.csr_matrix((size, size))
    for jump_a, jump_b, rate in moves(a, b):
        inside = (a + jump_a < shape[0]) & (b + jump_b < shape[1]) & (np.broadcast_to(rate, size) > 0)
        sources = np.flatnonzero(inside)
        targets = sources + jump_a * shape[1] + jump_b
        rates += sparse.csr_matrix((np.broadcast_to(rate, size)[inside], (sources, targets)), shape=(size, size))
    balance = (rates - sparse.diags(np.ravel(rates.sum(axis=1)))).T.tocsc()
    weights = np.append(1, spsolve(balance[1:, 1:], -balance[1:, 0].toarray().ravel()))
    return a, b, weights / weights.sum()


def scipy_two_classes() -> float:
    """The mean number of the lower class, in a box that is just large enough for ten digits."""

    def moves(high: Any, low: Any) -> list[tuple[int, int, Any]]:
        served = np.minimum(low, np.maximum(3 - high, 0))
        return [(1, 0, 1.485), (0, 1, 1.485), (-1, 0, np.minimum(high, 3)), (0, -1, served)]

    _, low, probabilities = scipy_grid((48, 2800), moves)
    return float(probabilities @ low)


def scipy_fork_join() -> float:
    """The mean number of jobs that are not finished, in a box that is just large enough for ten digits."""
    a, b, probabilities = scipy_grid((530, 530), lambda a, b: [(1, 1, 0.95), (-1, 0, 1.0 * (a > 0)), (0, -1, 1.0 * (b > 0))])
    return float(probabilities @ np.maximum(a, b))


def pyworkforce_staff(calls: list[int]) -> list[int]:
    """For 80% within 20 seconds, each bin as a steady state."""
    models = [ErlangC(transactions=count, aht=6, asa=1 / 3, interval=15) for count in calls]
    return [int(model.required_positions(0.8)["raw_positions"]) for model in models]


def scipy_appointments(clients: int) -> float:
    """The least cost for Erlang-2 service of mean 1 and equal weights, with gradients from differences."""

    def cost(gaps: Any) -> float:
        stages, wait, total = np.array([1.0]), 0.0, 0.0
        for gap in gaps:
            ahead = np.concatenate([[0, 0], stages])
            done = stats.poisson.pmf(np.arange(len(ahead)), 2 * gap)
            stages = np.convolve(ahead[::-1], done)[: len(ahead)][::-1]
            stages[0] = 1 - stages[1:].sum()
            wait = float(stages @ np.arange(len(stages))) / 2
            total += wait
        return float(total + gaps.sum() + wait - len(gaps)) / 2

    found = optimize.minimize(cost, np.full(clients - 1, 1.5), method="L-BFGS-B", bounds=[(0, None)] * (clients - 1))
    return float(found.fun)
