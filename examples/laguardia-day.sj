# A real day of departures from LaGuardia, under every model. The capacities are made up:
# 8 flights per quarter hour, and 3 during a storm from 16:00 to 18:00.

D := ReadSchedule("data/laguardia.csv", column="sched_dep_time", clock="hhmm");
storm := low -> Profile([seq(8, j=1..64), seq(low, j=1..8), 8], 15);
evalf(CompareDelays(D, storm(3)), 5);

print("\nMean delay in minutes over four scenarios, and the regression of one model on another");
T := CompareDelays(D, map(storm, [8, 5, 3, 0]), weights=[0.7, 0.15, 0.1, 0.05]);
evalf(T, 4);
evalf(Regression("DelaysEff", "Micro", T), 4);

Plot(MEk1(D, storm(3), 10), title="LaGuardia on 10 July 2013, with a made-up storm", file="laguardia-day.png");
