# The options that this release added, by position and by name.
Mean(Queue(Exp(3), Exp(1), 4, 1, 2, 3, Exp(1/2)))
Mean(Queue(Exp(3), Exp(1), 4, present=1, servers=2, room=3))
SF(Wait(Exp(3), Exp(1), 4, 1, 2, 4, Exp(1/2)), 0)
Mean(Wait(Exp(3), Exp(1), infinity, s=2, room=5, patience=Exp(1/2)))
PDF(Seen(Exp(3), Exp(1), 4, 0, 1, 2, Exp(1)), [1, 2, 3])
Mean(Seen(Erlang(4, 2), Exp(1), 4, room=2, patience=infinity))
Components(Queue(Exp(1), Exp(2), 4, room=2))
evalf(MomentTable(Exp(1), Exp(2), [1, 3, infinity], 0, 1, 3, Exp(1)), 6)
evalf(MomentTable(Exp(1), Exp(2), 2..3, room=2, patience=Exp(1)), 6)
Queue(Exp(1), Exp(2), 3, room=4)
SteadyState(Exp(3), Exp(1), 4, within=1/2).level
evalf(SteadyState(Exp(3), Exp(1), servers=2, room=4, patience=Exp(1/2), within=1/3), 8)
SteadyState(Exp(1/5), Exp(1), 2, population=4, within=0)

S := Simulate(Uniform(0, 2), Uniform(0, 3), 6, 0, 1, 200, 7, 3, Uniform(1, 2)):
S
S.wait
Simulate(Exp(1), Uniform(0, 1), infinity, reps=100, room=4, patience=Exp(1)).mean
Simulate(Exp(1), [Uniform(0, 1), Exp(2)], 5, k=[1, 0], s=[1, 2], room=[2], reps=200)

calls := Profile([20, 45, 30], 15):
Staffing(calls, Uniform(2, 10), 0.8, 1/3, method="simulate", reps=100, seed=3).servers
Staffing(calls, Exp(1/6), 0.8, 1/3, start="steady").servers
Staffing(Profile([4, 9], 30), Exp(1/6), 0.8, 1/3, start="periodic").servers
Staffing(calls, Exp(1/6), 0.8, 1/3, present=5).servers
evalf(Station(calls, Exp(1/6), s=[9, 18, 15], within=1/3, start="steady").level, 6)
evalf(Station(Profile([4, 9], 30), Exp(1/6), [2, 3], within=1/3, start="periodic").level, 6)
Bin(Schedule([500, 900, 1440 + 510]), 360, day=1440)
Bin(Schedule([500, 900, 1440 + 510]), 720, 60, 1440)

# One name for one thing.
MMsQprob(3, present=1, servers=2, rho=1/2)
Cov(Exp(1), Exp(2), 1, 2, present=1, servers=2)
Mean(InSystem(Exp(1), Exp(2), 2, present=1, servers=2))
[ErlangB(3, servers=4), ErlangC(3, servers=4), Kingman(Uniform(0, 2), Exp(1), servers=2)]
MEk1(Profile([4, 9], 15), Profile([8], 15), stages=3, present=2).total

# Distributions by their moments, or by a textbook's parameters.
[Exp(mean=5), Erlang(mean=3, stages=2), Gamma(shape=2, scale=0.45), Gamma(mean=3, sd=2), Weibull(shape=2, scale=3)]
evalf([StdDev(LogNormal(mean=3, sd=2)), StdDev(Weibull(mean=3, sd=2)), Variance(FitCoxian(mean=2, variance=9))], 6)
evalf(CDF(Convolution(Gamma(1, 3/2), Gamma(2, 5/2), Gamma(3, 1/2)), 3), 12)

# A kind may grow stronger and a method may be renamed, so only the kinds that cannot change are shown.
E := Explain(Mean(Queue(Exp(1), Exp(2), 3))):
[E.value, E.kind, E.error, nops(E.methods) > 0]
Explain(x=S.mean).kind
Explain(Mean(InSystem(Exp(1), Exp(2), 3))).error < 10^(-9)
