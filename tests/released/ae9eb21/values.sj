table := Table(n=1..3, "mean wait"=[1/3, lambda/(1 + mu), evalf(Pi)], note=["=1+1", "007", "a, \"b\""], gap=[NULL, -5/2, 10^30], flag=[true, false, infinity], code=["NA", "12:30", "1234e1"])
numbers := [1/3, 2.5, -7, sqrt(2)]
matrix := CovMatrix(Exp(1), Exp(mu), 3)
