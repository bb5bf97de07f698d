# From a made-up call log to the agents needed for a service level of 80% answered within 20 seconds.

calls := Select("data/calls.csv", line="support", started="2024-03-04"):
demand := Bin(ReadSchedule(calls, column="started"), 30, 8*60);
service := Exp(1/Mean(ReadDurations(calls, column="talk_time"))):

plan := Staffing(demand, service, 0.8, 1/3):
usual := Staffing(demand, service, 0.8, 1/3, method="steady"):
roster := Table(start=plan.bins.start, calls=plan.bins.demand, agents=plan.servers, level=plan.bins.level,
                erlang_c=usual.servers, its_level=usual.bins.level):
evalf(roster, 3);
Write(evalf(roster, 3), "roster.csv");
Plot(plan, file="staffing.svg");
