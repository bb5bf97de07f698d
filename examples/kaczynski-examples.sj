# Examples 1 to 3 of Kaczynski, Leemis and Drew, "Modeling and analyzing transient
# military air traffic control" (Winter Simulation Conference, 2010).

print("Example 1: the probabilities of 1, 2, 3 or 4 in the system at the fourth flight's arrival");
MMSQPROB(4, 0, 1);
subs(rho=9/10, %);

print("\nExample 2: the mean and variance of its sojourn time");
X := ExponentialRV(lambda);
Y := ExponentialRV(mu);
T := Queue(X, Y, 4, 0, 1);
Mean(T);
Variance(T);

print("\nIts density, mean and variance for lambda = 1 and mu = 10/9");
subs(lambda=1, mu=10/9, PDF(T));
subs(lambda=1, mu=10/9, Mean(T));
subs(lambda=1, mu=10/9, Variance(T));

print("\nExample 3: the 30th flight, with two runways and three flights present at the start");
Mean(Queue(ExponentialRV(1), ExponentialRV(9/20), 30, 3, 2));
evalf(%);
