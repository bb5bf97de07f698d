# The sample in Table 3.2 of Roongrat (2011), fitted by each of the dissertation's methods
# and by maximum likelihood.

data := ReadData("data/crossing-times.txt");
evalf(CompareFits(data), 3);
Plot([FitErlang(data), FitCoxian(data, phases=3), FitCoxian(data, method="histogram")], data=data,
    labels=["Erlang", "3 phases, most likely", "histogram method"], xlabel="minutes", file="roongrat-fits.svg");
