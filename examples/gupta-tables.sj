# Tables 2.1 to 2.5 of Gupta, "Transient analysis of D(t)/M(t)/1 queuing system with applications
# to computing airport delays" (MIT, 2010): as printed, by the thesis's method, and the true values.

C := Profile([60], 60);
loads := [0.1, 0.25, 0.5, 0.75, 0.8, 0.9];
settled := (load, how) -> DM1(Profile([4000], 4000/load), C, how).delays[-1];
W := Table(
    rho=loads,
    DM1_printed=[0.100, 0.27, 0.69, 1.78, 2.29, 4.80],
    DM1_gupta=seq(settled(r, "gupta"), r in loads),
    DM1_true=seq(settled(r, "exact"), r in loads),
    MD1=loads/(2*(1 - loads)),
    MM1=loads/(1 - loads));
print("Table 2.1: the steady-state mean wait");
evalf(W, 4);

print("\nTable 2.2: the steady-state mean number waiting");
evalf(Table(rho=loads, DM1_printed=[0.010, 0.068, 0.34, 1.340, 1.83, 4.32], DM1_gupta=loads*W.DM1_gupta,
    DM1_true=loads*W.DM1_true, MD1=loads*W.MD1, MM1=loads*W.MM1), 4);

print("\nTables 2.3 to 2.5: total delay over twelve hours, with demand alternating by the hour");
hourly := [[6, 6], [30, 30], [54, 54], [30, 30], [20, 40], [10, 50], [48, 48], [32, 64], [16, 80]];
days := seq(Profile([seq(pair[2 - h + 2*floor(h/2)], h=1..12)], 60), pair in hourly);
# The thesis's M/D/1 model takes the rate to be linear between the hours.
ramps := seq(Ramp([seq(pair[2 - h + 2*floor(h/2)], h=1..13)], 60), pair in hourly);
evalf(Table(
    scenario=1..9,
    MD1_printed=[4, 179, 2723, 179, 207, 302, 1134, 1662, 3102],
    Delays=seq(Delays(D, C, 100000).total, D in ramps),
    MD1_true=seq(MEk1(D, C, infinity).total, D in ramps),
    DM1_printed=[7, 250, 3130, 250, 329, 592, 1343, 2525, 6021],
    DM1_gupta=seq(DM1(D, C, "gupta").total, D in days),
    DM1_true=seq(DM1(D, C).total, D in days)), 4);
