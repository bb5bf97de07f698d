"""SymPy reads our formulas, and gives them the values that we do: sympy_reads_formulas.py BINARY."""

import subprocess
import sys

from sympy import Rational, pi, sympify

FORMULAS = [
    "Variance(Queue(Exp(lambda), Exp(mu), 4, 1, 2))",
    "Skewness(Queue(Exp(lambda), Exp(mu), 3))",
    "PDF(Queue(Exp(lambda), Exp(mu), 3, 2, 2))",
    "HF(HyperExp([1/3, 2/3], [lambda, mu]))",
    "CHF(Erlang(mu, 2))",
    "CDF(Convolution(Uniform(0, 1), Exp(mu)))",
    "JointPDF(Exp(lambda), Exp(mu), 1, 3, t, 1)",
    "Mean(Wait(Deterministic(t), Exp(mu), 4))",
    "SteadyState(Erlang(lambda, 2), Exp(mu)).Wq",
    "PDF(LogNormal(mu, lambda))",
    "-t^(1/3)*2^mu + abs(lambda - mu)",
    "evalf(PDF(Queue(Exp(1), Exp(10^-7), 2))*10^14, 30)",
]
POINT = {"lamda": Rational(3, 7), "mu": Rational(5, 4), "t": Rational(7, 3)}

for formula in FORMULAS:
    code = f"f := {formula}; f; evalf(subs(lambda=3/7, mu=5/4, t=7/3, f), 25)"
    text, value = subprocess.run([sys.argv[1], "-e", code], capture_output=True, text=True, check=True).stdout.splitlines()
    theirs = sympify(text.replace("lambda", "lamda"), {"Pi": pi}, rational=True).subs(POINT).evalf(30)
    assert abs(theirs / sympify(value) - 1) < 1e-22, (formula, text, theirs, value)
print(f"sympy: {len(FORMULAS)} passed, 0 failed")
