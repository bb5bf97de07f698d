# Checks the covariance matrices of Kaczynski, Leemis and Drew (2010).

for case in [[2, "cov-rho-1-2.tex"], [10/9, "cov-rho-9-10.csv"], [2/3, "cov-rho-3-2.tsv"]] do
    report := Verify(CovMatrix(Exp(1), Exp(case[1]), 10), cat("data/", case[2]));
    assert(report.ok);
    print(case[2], "agrees in all", report.checked, "entries");
end do

# The symbolic matrix has a misprint in row 2, column 3: it starts 2*lambda^2 for 2*lambda^3.
# Printing the whole report would set exit status 1, so only its table is shown.
report := Verify(CovMatrix(Exp(lambda), Exp(mu), 3), "data/cov-symbolic.csv");
assert(report.mismatches = 1);
print("\ncov-symbolic.csv is wrong here:");
report.cells[1];
