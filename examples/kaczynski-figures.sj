# Figures 1 and 2 and Table 3 of Kaczynski, Leemis and Drew (2010). The pictures are written beside this script.

means := k -> seq(Mean(Queue(Exp(1), Exp(10/9), n, k)), n=1..120);
Plot(Table(n=1..120, "k = 0"=means(0), "k = 3"=means(3), "k = 6"=means(6), "k = 10"=means(10)),
    title="M/M/1 at a load of 9/10", xlabel="flight", ylabel="mean sojourn time", file="kaczynski-figure-1.svg");

tables := seq(MomentTable(Exp(1), Exp(2), 2..60, k), k in [0, 4, 8]);
for moment in ["mean", "variance", "skewness", "kurtosis"] do
    Plot(Table(n=2..60, "k = 0"=tables[1][moment], "k = 4"=tables[2][moment], "k = 8"=tables[3][moment]),
        xlabel="flight", ylabel=moment, file=cat("kaczynski-figure-2-", moment, ".svg"));
end do

print("Table 3: the flight from which each statistic stays within 1% of its steady-state value");
print("(for StdDev the copy we checked prints 27, 29, 46)");
verbs := [Mean, StdDev, Variance, Skewness, Kurtosis];
settles := k -> seq(SettlesAt(verb, Exp(1), Exp(2), k), verb in verbs);
Table(figure=verbs, "k = 0"=settles(0), "k = 4"=settles(4), "k = 8"=settles(8));
