# Figures 4 and 5 of Lovell, Vlachou, Rabbani and Bayen (2012): M/M/1 with 15 arrivals and 40
# services an hour, by diffusion and by simulation. The limits are 0.6 and 0.96.

D := Profile([15], 1);
C := Profile([40], 1);
unit := Diffusion(D, C);
simulated := SimulateDay(D, C, reps=10000);
hours := [0.05, 0.1, 0.25, 0.5, 1];
column := (verb, R) -> seq(verb(InSystem(R, t)), t in hours);
evalf(Table(hour=hours, mean=column(Mean, unit), simulated_mean=column(Mean, simulated),
    variance=column(Variance, unit), simulated_variance=column(Variance, simulated)), 3);

print("\nThose limits belong to the unit mesh. The equation itself has the mean 1.1:");
meshes := [1, 1/4, 1/16];
evalf(Table(mesh=meshes, mean=seq(Mean(InSystem(Diffusion(Profile([90], 6), C, mesh=h), 6)), h in meshes)), 5);
