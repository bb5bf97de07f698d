# From a log of entries to an air traffic sector and exits from it, to the hourly occupancy.

entries := ReadTimes("data/sector-log.csv", column="entry");
exits := ReadTimes("data/sector-log.csv", column="exit");
fitted := Calibrate(entries, exits, 60);
R := CoxianQueue(fitted.arrivals, fitted.service, 18, 60);

overlap := (j, hour) -> max(0, min(exits[j], 60*hour) - max(entries[j], 60*(hour - 1)));
observed := seq(add(overlap(j, hour), j=1..nops(entries))/60, hour=1..6);
evalf(Table(hour=1..6, observed=observed, model=R.averages, p95_at_end=R.bins.p95), 3);
