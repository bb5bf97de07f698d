# Writes exact moments of the sojourn time as a LaTeX table, for \input with the booktabs package.

M := MomentTable(Exp(1), Exp(2), 1..5);
T := Table(n=M.n, mean=M.mean, variance=M.variance, skewness=evalf(M.skewness, 4), kurtosis=evalf(M.kurtosis, 4));
Write(T, "moment-table.tex");
latex(T);
