# The examples of Shortle, "Introduction to queueing theory with applications to air
# transportation systems" (George Mason University, 2011).

print("M/M/1");
SteadyState(Exp(lambda), Exp(mu));

print("\nM/G/1 at a utilization of 0.8: the number in the system grows with the variance of service");
laws := [Deterministic(1), Uniform(0, 2), Exp(1), Gamma(1/4, 1/4)];
Table(service=laws, variance=map(Variance, laws), L=seq(SteadyState(Exp(0.8), Y).L, Y in laws));

print("\nLittle's law: students in a school that takes 500 a year for four years");
Little(lambda=500, W=4);

print("\nPriorities: the short jobs first, then the long ones first");
PriorityWait([1/4, 1/4], [Exp(1), Exp(1/2)]);
PriorityWait([1/4, 1/4], [Exp(1/2), Exp(1)]);
# The slide says to serve the lowest c*mu first; it is the highest.
CMuOrder([1, 1], [1/2, 1]);

print("\nInterarrival and service times of 1/2 or 3/2: the sojourn time grows without bound");
X := Discrete([1/2, 3/2], [1/2, 1/2]);
seq(Simulate(X, X, n).mean, n in [10, 100, 1000]);

print("\nA runway with separations that depend on leader and follower");
SimulateRunway(Exp(1/2), 1/2, [[2, 1], [3/2, 1]], 200);
