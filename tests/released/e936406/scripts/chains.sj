# Markov chains. Of an infinite chain only values are shown, to fewer digits than were known.
line := (lambda, mu, nu) -> MarkovChain((a, b) -> [
    Move(lambda, a=a + 1, when=a < 2),
    Move(mu, a=a - 1, b=b + 1, when=a > 0 and b < 2),
    Move(nu, b=b - 1, when=b > 0)]):
C := line(1, 2, 3):
C.size
Move(2, n=3, when=1 < 2)
Mean(At(C, 1, (a, b) -> a + b))
PDF(At(C=C, t=infinity, f=b -> b = 2), 1)
States(C, infinity)
evalf(States(C=C, t=3/2), 6)
T := PassageTime(C, b -> b = 2):
[Mean(T), Variance(T), CDF(T, 4), evalf(IDF(T, 0.9), 6)]
CDF(PassageTime(C, b -> b = 2, unless=a -> a = 2), infinity)
Total(C, a -> a, b -> b = 2)
Total(C=C, f=(a, b) -> a + 2*b, until=5)
Mean(PassageTime(line(lambda, mu, mu), b -> b = 1))
Mean(At(MarkovChain(n -> Move(n*mu, n=n - 1), start=[4]), t, n -> n))
Mean(At(MarkovChain(n -> [Move(lambda, n=n + 1, when=n < 2), Move(mu, n=n - 1, when=n > 0)]), infinity, n -> n))

# Variables that hold text, truth values and lists.
repairs := MarkovChain(rules=(server, busy, jobs) -> [
    Move(1, jobs=replace(jobs, 1, jobs[1] + 1), busy=true, when=jobs[1] < 2),
    Move(2, jobs=[jobs[1] - 1, 1], busy=(jobs[1] > 1), when=busy and server = "up"),
    if server = "up" then Move(1/4, server="down") else Move(1, server="up") end if], start=["up", false, [0, 0]]):
States(repairs, infinity)
replace([4, 5, 6], 2, 0)
replace(list=[4, 5, 6], i=-1, value="last")

# A start that is a distribution, rules that change, and a generator matrix.
drain := MarkovChain(n -> Move(2, n=n - 1, when=n > 0), Table(n=[1, 3], probability=[1/4, 3/4])):
Mean(PassageTime(drain, n -> n = 0))
rules := rate -> (n -> [Move(rate, n=n + 1, when=n < 6), Move(min(n, 2), n=n - 1)]):
Mean(At(MarkovChain([rules(1), rules(3)], period=2), 3, n -> n))
Mean(At(MarkovChain([rules(1), rules(3), rules(1/2)], [2], [1, 1/2, 1]), 3, n -> n))
M := MarkovChain(Matrix([[-3, 2, 1], [1, -4, 3], [4, 0, -4]]), start=2):
M.generator
States(M, infinity)
Mean(PassageTime(MarkovChain(M.generator, start=[1/2, 1/2, 0]), state -> state = 3))
Plot(M)

# Infinite chains.
batches := MarkovChain(n -> [Move(0.3, n=n + 1), Move(0.2, n=n + 2), Move(2, n=n - 1, when=n > 0)]):
evalf([Mean(At(batches, 10, n -> n)), SF(At(batches, 10, n -> n), 3), Mean(At(batches, infinity, n -> n))], 6)
evalf(States(batches, infinity).probability[1..3], 6)
Total(batches, n -> n, n -> n >= 3)
evalf(Mean(PassageTime(MarkovChain(n -> [Move(1, n=n + 1), Move(3, n=n - 1, when=n > 0)], start=[3]), n -> n = 0)), 6)

# Birth and death.
B := BirthDeath(n -> 2/(n + 1), n -> min(n, 2), 4):
SteadyState(B)
SteadyState(B, k=1, s=2)

# Stations in series, and networks.
Mean(Tandem(Exp(1), [Exp(2), Exp(3)], 4))
Mean(Tandem(Exp(1), [Erlang(4, 2), Exp(3), Exp(2)], 3, [1, 0, 1], [1, 2], 1))
evalf(SF(Tandem(X=Exp(1), Y=[Exp(2), Exp(3)], n=5, present=1, room=1, servers=1), 2), 6)
Mean(Tandem(Exp(lambda), [Exp(mu), Exp(mu)], 2))
Mean(Tandem(Deterministic(0), [Exp(1), Exp(1), Exp(1)], 3))
Mean(Tandem(Exp(1), [Exp(2), Exp(3)], infinity))
N := Network([Exp(1), 0], [Exp(3), Exp(2)], Matrix([[0, 1], [1/4, 0]])):
SteadyState(N)
evalf([Mean(InSystem(N, 2)), Mean(InSystem(N, 2, station=2)), Mean(At(N, 2, n -> n[1] > 1))], 6)
closed := Network(0, [Exp(1/10), Exp(1)], Matrix([[0, 1], [1, 0]]), [infinity, 1], [5, 0]):
SteadyState(closed)
PDF(InSystem(closed, infinity, station=2), 0)
day := Network(arrivals=[Profile([2, 4], 5), 0], services=[Exp(1), Exp(1/2)], routing=Matrix([[0, 1/3], [1, 0]]),
    servers=[Profile([1, 2], 5), infinity], present=[1, 0]):
evalf(Mean(InSystem(day, 8, station=1)), 6)
