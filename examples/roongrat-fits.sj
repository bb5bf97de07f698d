# The sample in Table 3.2 of Roongrat (2011), fitted by each of the dissertation's methods
# and by maximum likelihood.

evalf(CompareFits(ReadData("data/crossing-times.txt")), 3);
