"""Prints the tables of the performance page: compare.py BINARY [peers|goals]. Misses go to stderr."""

import csv
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any

DAY = "Profile([seq(48 + 32*(-1)^h, h=1..{hours})], 60), Profile([60], 60)"
COXIAN_DAY = "[seq(Erlang(4*(200 - 12*abs(h - 24*floor(h/24) - 13))/60, 4), h=1..{n})]"
SWINGS = "[seq(Exp({n}*(14 + 2*(-1)^h)/150), h=1..6)]"
REAL_DAY = 'ReadSchedule("days-{n}.csv"), Profile([8], 15)'

SELECT = 'add(Select("flights-{n}.csv", origin="AAA", date="2013-07-10").distance)'
# A day of 96 quarter-hours with two peaks, for about n agents at each, and a staff of two more than the load.
CALLS = 'c := ReadData("calls-{n}.txt"): '
WEEK_OF_CALLS = 'c := ReadData("calls-{n}.txt"): c := [seq(c[j + 1 - 96*floor(j/96)], j=0..671)]: '
STATION = "Profile(c, 15), Exp(1/6), [seq(round(2*x/5) + 2, x in c)], patience=Exp(1/4)"
STAFFING = "Staffing(Profile(c, 15), Exp(1/6), 0.8, 1/3, patience=Exp(1/4)).servers"
SIMULATED_STAFFING = 'Staffing(Profile(c, 15), LogNormal(mean=6, sd=4), 0.8, 1/3, method="simulate").servers'
EVERY_FIELD = f"R := Station({STATION}, within=1/3): [R.level, R.total, R.bins]"

CHAINS = Path(__file__).resolve().parent / "chains"
TANDEM, POLLING, KANBAN = (f'size := {{n}}: read "{CHAINS / name}.sj": ' for name in ("tandem", "polling", "kanban"))
RING = "Matrix([seq([seq(if j = irem(i, 50) + 1 then 1 else 0 end if, j=1..50)], i=1..50)])"
TWO_STATIONS = (
    "Network([Profile([seq({n}*(6 + 3*(-1)^h), h=1..24)], 60), 0], [Exp(1/6), Exp(1/6)], Matrix([[0, 1], [0, 0]]), s={n})"
)
TWO_CLASSES = (
    "evalf(Mean(At(MarkovChain((high, low) -> [Move(1.485, high=high + 1), Move(1.485, low=low + 1), "
    "Move(min(high, 3), high=high - 1), Move(min(low, max(3 - high, 0)), low=low - 1)]), infinity, low -> low)))"
)
FORK_JOIN = (
    "evalf(Mean(At(MarkovChain((a, b) -> [Move(0.95, a=a + 1, b=b + 1), Move(1, a=a - 1, when=a > 0), "
    "Move(1, b=b - 1, when=b > 0)]), infinity, (a, b) -> max(a, b))))"
)
SINGLE_SERVER = "MarkovChain(n -> [Move(i/({n} + 1), n=n + 1), Move(1, n=n - 1, when=n > 0)])"
ERLANG_A = "MarkovChain(n -> [Move({n}, n=n + 1), Move(min(n, {n}) + max(n - {n}, 0)/2, n=n - 1)])"
SHORTEST_QUEUE = (
    "MarkovChain(n -> [seq([Move(3*{n}/100/add(if x = n[i] then 1 else 0 end if, x in n), n=replace(n, i, n[i] + 1), "
    "when=n[i] = min(n)), Move(1, n=replace(n, i, n[i] - 1), when=n[i] > 0)], i=1..3)], start=[[0, 0, 0]])"
)
RETRIALS = (
    "MarkovChain((busy, orbit) -> [if busy then [Move(1, orbit=orbit + 1), Move(2, busy=false)] "
    "else [Move(1, busy=true), Move(orbit/2, busy=true, orbit=orbit - 1)] end if], start=[false, 0])"
)
STIFF_QUEUES = (
    "MarkovChain(n -> [seq([Move([0.03, 1.1, 23, 470][i], n=replace(n, i, n[i] + 1), when=n[i] < {n}), "
    "Move([0.041, 0.9, 31, 590][i], n=replace(n, i, n[i] - 1), when=n[i] > 0)], i=1..4)], start=[[0, 0, 0, 0]])"
)

# The job, its code in terms of n, the usual n, a larger n, and the goal in seconds.
GOALS = [
    ("Start-up", "{n}", 1, None, 0.01),
    ("Exact mean, one server, n", "Mean(Queue(Exp(1), Exp(10/9), {n}))", 100_000, 1_000_000, 2),
    ("Exact mean, three servers, n", "Mean(Queue(Exp(1), Exp(9/20), {n}, 0, 3))", 2000, 4000, 5),
    ("Symbolic mean and variance, n", "T := Queue(Exp(lambda), Exp(mu), {n}); Mean(T); Variance(T)", 200, 1000, 1),
    ("Covariance matrix, n", "CovMatrix(Exp(1), Exp(10/9), {n})", 100, None, 0.3),
    ("Covariance matrix, n", "CovMatrix(Exp(1), Exp(10/9), {n})", 300, 400, 10),
    ("Symbolic covariance matrix, n", "CovMatrix(Exp(lambda), Exp(mu), {n})", 20, 80, 1),
    ("Covariance matrix, three servers, n", "CovMatrix(Exp(1), Exp(9/20), {n}, 0, 3)", 40, 300, 5),
    ("Mean in floats, M/E4/1, n", "evalf(Mean(Queue(Exp(1), Erlang(5, 4), {n})))", 500, 5000, 0.05),
    ("Mean in floats, D/M/1, n", "evalf(Mean(Queue(Deterministic(1), Exp(10/9), {n})))", 500, 5000, 0.05),
    ("Mean in floats, three servers at utilization 1, n",
     "evalf(Mean(Queue(Exp(1), Exp(1/3), {n}, s=3)))", 20_000, 200_000, 0.1),
    ("`CDF` of a sum of lognormal times, terms",
     "CDF(Convolution(seq(LogNormal(i/10, 1/2), i=1..{n})), 3*{n})", 3, 10, 1),
    ("`SF` of a sum of three lognormal and Weibull times, digits",
     "Digits := {n}: SF(Convolution(LogNormal(0.13, 0.52), Weibull(0.77, 1.63), LogNormal(-0.4, 0.81)), 5.3)",
     12, 15, 3),
    ("Quantile of a sum of gamma and uniform times, pairs",
     "IDF(Convolution(seq(Convolution(Gamma(1.3, 2.4), Uniform(0.2, 1.7)), i=1..{n})), 0.95)", 12, 24, 2),
    ("`Sample` of the tenth customer's sojourn, draws",
     "nops(Sample(Queue(Exp(1), Exp(10/9), 10), {n}))", 100_000, 1_000_000, 1),
    ("Median time to fill M/M/1, level", "IDF(PassageTime(Exp(1), Exp(2), 0, {n}), 1/2)", 60, 600, 1),
    ("Covariance matrix in floats, n", "evalf(CovMatrix(Exp(1), Exp(10/9), {n}))[1][2]", 1000, 2000, 1),
    ("Mean, uniform and lognormal, n", "Mean(Queue(Uniform(0, 2), LogNormal(-0.3, 0.5), {n}))", 100, 1000, 0.5),
    ("`DM1`, flights", "DM1(Profile([{n}], {n}*10/9), Profile([1], 1)).total", 1200, 12_000, 0.02),
    ("`DM1` from a file, days", 'DM1(ReadSchedule("days-{n}.csv"), Profile([8], 15)).total', 365, 3650, 1),
    ("`Select` from a file, rows", SELECT, 340_000, None, 0.3),
    ("`ReadTable`, rows", 'nops(ReadTable("flights-{n}.csv"))', 340_000, None, 1.5),
    ("`MEk1`, k = 10, hours", "MEk1(" + DAY.format(hours="{n}") + ", 10).total", 12, 120, 0.02),
    ("`Diffusion`, hours", "Diffusion(" + DAY.format(hours="{n}") + ", cs2=1/7).total", 24, 240, 0.02),
    ("`MEk1` at 12 digits, real days", f"Digits := 12: MEk1({REAL_DAY}, 7).total", 1, 10, 1),
    ("`Late` of `MEk1`, real days", f"Late(MEk1({REAL_DAY}, 7), 15)", 365, None, 3),
    ("`Diffusion` at mesh 1/100, real days", f"Diffusion({REAL_DAY}, cs2=1/7, mesh=1/100).total", 1, None, 1),
    ("`InSystem` at t = 100 with patience, servers",
     "Mean(InSystem(Exp({n}), Exp(1), 100, s={n}, patience=Exp(1/2)))", 500, 5000, 0.05),
    ("Erlang A in floats, servers",
     "evalf(SteadyState(Exp({n} - 10), Exp(1), s={n}, patience=Exp(1/2)))", 10_000, 100_000, 0.1),
    ("`Station`, every field of a day, agents", CALLS + EVERY_FIELD, 500, 5000, 0.3),
    ("The same for a week, agents", WEEK_OF_CALLS + EVERY_FIELD, 500, None, 2.1),
    ("Periodic `Station`, utilization in thousandths",
     'Station(Profile([{n}*3/100 - 1.5, {n}*3/100 + 1.5], 30), Exp(1/10), 10, within=0.33, start="periodic").level',
     983, 998, 1),
    ("`Staffing`, agents", CALLS + STAFFING, 100, 1000, 0.5),
    ("`Staffing`, agents", CALLS + STAFFING, 500, None, 3),
    ("`BestAppointments`, Erlang 2, clients", "BestAppointments({n}, Erlang(2, 2)).cost", 200, 1000, 1),
    ("`BestAppointments`, lognormal, clients", "BestAppointments({n}, LogNormal(0, 1/2)).cost", 20, 200, 2),
    ("`BestAppointments` on 48 slots, clients",
     "BestAppointments({n}, Erlang(1/6, 2), show=0.9, close=240, overtime=1, slot=5).cost", 20, None, 2),
    ("`FitCoxian`, 4 phases, values", 'FitCoxian(ReadData("sample-{n}.txt"), phases=4)', 2000, 20_000, 1),
    ("`CoxianQueue`, 40 servers, hours", f"CoxianQueue({COXIAN_DAY}, Erlang(3/8, 3), 40, 60).averages", 24, None, 30),
    ("`CoxianQueue`, 300 servers, hours", f"CoxianQueue({COXIAN_DAY}, Exp(1/80), 300, 60).averages", 24, 240, 1),
    ("`CoxianQueue`, Erlang 2 for 6 hours, servers", "CoxianQueue(" + SWINGS + ", Erlang(1/5, 2), {n}, 60).averages",
     150, None, 1),
    ("Exact mean with a room of 20, n", "Mean(Wait(Exp(1), Exp(10/9), {n}, room=20))", 1000, 10_000, 0.1),
    ("`Staffing` by simulation, agents", CALLS + SIMULATED_STAFFING, 100, None, 10),
    ("Tandem chain, exact steady state, room", TANDEM + "Mean(At(C, infinity, customers))", 15, 31, 0.058),
    ("Tandem chain, steady state, room", TANDEM + "evalf(Mean(At(C, infinity, customers)))", 127, 511, 0.475),
    ("Tandem chain, mean at t = 0.2, room", TANDEM + "Mean(At(C, 0.2, customers))", 255, 1023, 0.0425),
    ("Polling chain, `Total` to 16, stations", POLLING + "Total(C, waits, 16)", 12, 14, 1.03),
    ("Kanban chain, steady state, cards", KANBAN + "evalf(Mean(At(C, infinity, takes)))", 4, 5, 4.2),
    ("Steady states of M/M/1 chains, chains",
     "add(Mean(At(" + SINGLE_SERVER + ", infinity, n -> n)), i=1..{n})", 200, 2000, 0.5),
    ("Erlang A as a chain, mean at t = 100, servers", f"Mean(At({ERLANG_A}, 100, n -> n))", 500, 5000, 0.4),
    ("Erlang A as a chain, steady state, servers", f"Mean(At({ERLANG_A}, infinity, n -> n))", 500, 5000, 0.4),
    ("Shortest of three queues, steady state, load in %",
     f"Mean(At({SHORTEST_QUEUE}, infinity, n -> add(n)))", 95, None, 8),
    ("Retrial chain, mean at a time", "Mean(At(" + RETRIALS + ", {n}, orbit -> orbit))", 10_000, 10**9, 1),
    ("Four queues with rates from 0.03 to 590, steady state, room",
     f"evalf(Mean(At({STIFF_QUEUES}, infinity, n -> add(n))))", 7, None, 3),
    ("`Tandem` of three, exact mean, n", "Mean(Tandem(Exp(1), [Exp(2), Exp(3), Exp(4)], {n}))", 50, None, 1),
    ("`Tandem` of two at utilization 0.8, in floats, n",
     "evalf(Mean(Tandem(Exp(1), [Exp(5/4), Exp(5/4)], {n})))", 1000, 10_000, 1),
    ("Closed `Network` of 50 stations in floats, customers",
     "evalf(SteadyState(Network(0, [seq(Exp(1 + j/7), j=1..50)], " + RING + ", k={n})))", 1000, 10_000, 0.1),
    ("`Network`, a day of two stations, servers", f"Mean(InSystem({TWO_STATIONS}, 1440))", 20, None, 1),
]  # fmt: skip


@dataclass
class Run:
    answer: Any
    wall: float
    cpu: float


def run_ours(binary: Path, code: str) -> Run:
    """One whole process, printing included; the quickest of a few runs if it is short."""
    runs: list[Run] = []
    while len(runs) < 15 and sum(run.wall for run in runs) < 1:
        with tempfile.TemporaryFile() as output:
            started = time.perf_counter()
            child = subprocess.Popen([binary, "--format", "json", "-e", code], stdout=output)
            _, status, usage = os.wait4(child.pid, 0)
            wall, child.returncode = time.perf_counter() - started, status
            if status:
                raise SystemExit(f"failed: {code}")
            size = output.tell()
            output.seek(0)
            answer = json.loads(output.readline()) if size < 2e6 else None
        runs.append(Run(answer, wall, usage.ru_utime + usage.ru_stime))
    return min(runs, key=lambda run: run.wall)


def peak_memory(binary: Path, code: str) -> str:
    """Through GNU time, as a child of this process would start from this process's own peak."""
    command = ["time", "-f", "%M", str(binary), "--format", "json", "-e", code]
    report = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True, text=True)
    return f"{int(report.stderr.split()[-1]) / 1024:.0f} MB"


def calls(agents: int) -> list[int]:
    return [round(agents * (1.5 - math.cos(math.pi * (quarter + 0.5) / 24))) for quarter in range(96)]


def write_inputs(day_file: Path) -> None:
    """The example's day repeated, and lognormal samples."""
    with day_file.open() as file:
        clocks = sorted(divmod(int(row["sched_dep_time"]), 100) for row in csv.DictReader(file))
    for days in (1, 10, 32, 365, 3650):
        with open(f"days-{days}.csv", "w") as file:
            file.write("time\n")
            for day in range(days):
                file.writelines(f"{date(2013, 1, 1) + timedelta(day)}T{h:02}:{m:02}\n" for h, m in clocks)
    for agents in (100, 500, 1000, 5000):
        Path(f"calls-{agents}.txt").write_text("".join(f"{count}\n" for count in calls(agents)))
    for count in (2000, 20_000):
        draw = random.Random(1)
        Path(f"sample-{count}.txt").write_text("".join(f"{draw.lognormvariate(0, 0.8):.9f}\n" for _ in range(count)))


def write_flights(count: int) -> None:
    """A made-up on-time extract of a year, at about 90 bytes a row."""
    draw = random.Random(1)
    with open(f"flights-{count}.csv", "w") as file:
        file.write("date,dep_time,sched_dep_time,dep_delay,arr_time,sched_arr_time,arr_delay,")
        file.write("carrier,flight,tailnum,origin,dest,air_time,distance,time_hour\n")
        for row in range(count):
            day = date(2013, 1, 1) + timedelta(row * 365 // count)
            clocks = [100 * draw.randrange(5, 24) + draw.randrange(60) for _ in range(4)]
            delays = ["NA" if draw.random() < 0.03 else draw.randrange(-20, 120) for _ in range(2)]
            cells = [day, *clocks[:2], delays[0], *clocks[2:], delays[1], draw.choice(["XA", "XB", "XC"])]
            cells += [draw.randrange(4000), f"N{draw.randrange(1000, 5000)}X", draw.choice(["AAA", "BBB", "CCC"])]
            cells += [f"D{draw.randrange(100):02}", draw.randrange(30, 400), draw.randrange(100, 3000)]
            file.write(",".join(map(str, cells)) + f",{day}T{clocks[1] // 100:02}:00:00Z\n")


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 1 else f"{value:.3g} s"


def print_goals(binary: Path) -> None:
    print("| Job | Size | Time | Memory | Larger size | Time | Memory |\n|---|--:|--:|--:|--:|--:|--:|")
    for name, code, usual, larger, goal in GOALS:
        cells = [name]
        for size in (usual, larger):
            if size is None:
                cells += [""] * 3
                continue
            job = code.format(n=size)
            wall = run_ours(binary, job).wall
            cells += [f"{size:,}", seconds(wall), peak_memory(binary, job)]
            if size == usual and wall > goal:
                print(f"Short of its goal of {seconds(goal)}: {name}", file=sys.stderr)
        print("|", " | ".join(cells), "|", flush=True)


def print_peers(binary: Path) -> None:
    import peers

    def exactly(ours: str, theirs: str) -> bool:
        return Fraction(ours) == Fraction(theirs)

    def same_formula(ours: str, theirs: str) -> bool:
        return bool(run_ours(binary, f"subs(lambda=1, {ours}) = {theirs}").answer)

    def same_matrix(ours: list[list[str]], theirs: list[list[Any]]) -> bool:
        return all(row[a:] == [str(entry) for entry in theirs[a]] for a, row in enumerate(ours))

    def same_list(ours: list[Any], theirs: list[int]) -> bool:
        return [int(entry) for entry in ours] == theirs

    def within(tolerance: float) -> Callable[[float, float], bool]:
        return lambda ours, theirs: abs(ours / theirs - 1) < tolerance

    def same_total(_: float, theirs: float) -> bool:
        return within(1e-9)(run_ours(binary, year.format(n=32)).answer, theirs)

    year = 'DM1(ReadSchedule("days-{n}.csv"), Profile([8], 15)).total'
    hour_12 = "Mean(InSystem(MEk1(" + DAY.format(hours=12) + ", {k}), 720))"
    jobs: list[tuple[str, str, str, Callable[[], Any], Callable[[Any, Any], bool], int | None]] = [
        ("Exact mean, n = 400", "Mean(Queue(Exp(1), Exp(10/9), 400))",
         "Storm", lambda: peers.storm_mean("10/9", 400), exactly, 200),
        ("Exact mean, n = 300, k = 3, s = 2", "Mean(Queue(Exp(1), Exp(9/20), 300, 3, 2))",
         "Storm", lambda: peers.storm_mean("9/20", 300, 3, 2), exactly, 50),
        ("Symbolic mean, n = 40", "Mean(Queue(Exp(lambda), Exp(mu), 40))",
         "Storm", lambda: peers.storm_mean(None, 40), same_formula, 200),
        ("Exact 60 × 60 covariances", "CovMatrix(Exp(1), Exp(10/9), 60)",
         "gmpy2", lambda: peers.gmpy2_covariances(Fraction(10, 9), 60), same_matrix, 200),
        ("Mean in floats, n = 20,000, s = 3, utilization 1", "evalf(Mean(Queue(Exp(1), Exp(1/3), 20000, 0, 3)))",
         "NumPy", lambda: peers.lfilter_mean(1 / 3, 20_000, 3), within(1e-9), 10),
        ("Mean at hour 12, Erlang 10", hour_12.format(k=10), "Storm", lambda: peers.storm_day(10), within(1e-5), 5),
        ("The same", hour_12.format(k=10), "SciPy", lambda: peers.scipy_day(10), within(1e-9), 130),
        ("The same", hour_12.format(k=10), "Ciw, 400 runs", lambda: peers.ciw_day(10, 400), within(0.08), None),
        ("The same, Erlang 40", hour_12.format(k=40), "Storm", lambda: peers.storm_day(40), within(1e-5), 8),
        ("`Station`, the number at the day's end, 100 agents",
         CALLS.format(n=100) + f"Mean(InSystem(Station({STATION}), 1440))",
         "SciPy", lambda: peers.scipy_station(calls(100)), within(1e-9), 150),
        ("Two priority classes in M/M/3 at utilization 0.99", TWO_CLASSES,
         "SciPy", peers.scipy_two_classes, within(1e-9), 2),
        ("Fork-join at utilization 0.95", FORK_JOIN, "SciPy", peers.scipy_fork_join, within(1e-9), 2),
        ("Erlang C staff for 96 bins, 100 agents",
         CALLS.format(n=100) + 'Staffing(Profile(c, 15), Exp(1/6), 0.8, 1/3, method="steady").servers',
         "pyworkforce", lambda: peers.pyworkforce_staff(calls(100)), same_list, None),
        ("Best times for 30 clients, Erlang 2", "BestAppointments(30, Erlang(2, 2)).cost",
         "SciPy", lambda: peers.scipy_appointments(30), within(1e-6), 100),
        ("`DM1` on 114,610 flights", year.format(n=365),
         "NumPy, on 10,048", lambda: peers.numpy_dm1(Path("days-32.csv"), 8 / 15), same_total, 5),
        ("`Select` on 340,000 rows", SELECT.format(n=340_000),
         "pandas", lambda: peers.pandas_select(Path("flights-340000.csv")), exactly, 1),
    ]  # fmt: skip
    print("| Job | Peer | Its time | Ours | Ratio |\n|---|---|--:|--:|--:|")
    for name, code, peer, solve, agree, goal in jobs:
        ours, started = run_ours(binary, code), time.process_time()
        answer = solve()
        spent = time.process_time() - started
        if not agree(ours.answer, answer):
            raise SystemExit(f"{name}: {peer} disagrees: {str(answer)[:80]} against {str(ours.answer)[:80]}")
        cells = [name, peer, seconds(spent), seconds(ours.cpu), f"{spent / ours.cpu:.1f}×"]
        if goal and spent < goal * ours.cpu:
            print(f"Short of its goal of {goal}×: {name}, against {peer}", file=sys.stderr)
        print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    sys.set_int_max_str_digits(0)
    binary, parts = Path(sys.argv[1]).resolve(), sys.argv[2:] or ["goals", "peers"]
    day_file = Path(__file__).resolve().parent.parent / "examples/data/laguardia.csv"
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        write_inputs(day_file)
        write_flights(340_000)
        for part in parts:
            {"goals": print_goals, "peers": print_peers}[part](binary)
            print()


if __name__ == "__main__":
    main()
