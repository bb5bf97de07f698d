# The options that this release added, by position and by name.
Mean(InSystem(Exp(3), Exp(1), 2, 1, 2, 5, Exp(1/2)))
Mean(InSystem(Exp(1/5), Exp(1), infinity, s=2, population=6))
SF(WaitAt(Erlang(4, 2), Erlang(3, 2), 3/2, k=2, s=2, room=6), 1/2)
Mean(PassageTime(Exp(2), Erlang(6, 2), 0, 3, room=4))
InSystem(Exp(1), Exp(2), 3, room=4)
Queue(Exp(1), Exp(2), 3)
SteadyState(Exp(3), Exp(1), 2, 4)
SteadyState(Exp(3), Exp(1), s=2, room=4, patience=Exp(1/2))
Mean(InSystem(BirthDeath(n -> 2/(n + 1), 1), 2, 1))
evalf(Mean(Wait(Uniform(0, 2), Weibull(1, 2), 3)), 6)
R := Station(Profile([20, 45, 30], 15), Exp(1/6), [9, 16, 12], patience=Exp(1/8), within=1/3):
R.level
evalf(R.bins, 6)
Staffing(Profile([20, 45, 30], 15), Exp(1/6), 0.8, 1/3, shift="interrupt").servers
Appointments([0, 1, 2], Exp(1), show=0.9).wait
evalf(BestAppointments(3, Erlang(2, 2)).times, 5)
