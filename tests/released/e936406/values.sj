machine := MarkovChain((n, server) -> [
    Move(1, n=n + 1, when=n < 1), Move(2, n=n - 1, when=n > 0 and server = "up"),
    if server = "up" then Move(1/4, server="down") else Move(1, server="up") end if], start=[0, "up"])
states := States(machine, infinity)
generator := MarkovChain(n -> [Move(lambda, n=n + 1, when=n < 2), Move(mu, n=n - 1, when=n > 0)]).generator
stations := SteadyState(Network([Exp(1), 0], [Exp(3), Exp(2)], Matrix([[0, 1], [1/4, 0]])))
# Cells that could be taken for one another: a formula of one word, and text that looks like a number or a formula.
cells := Table(formula=[mu, rate, 2*mu + 1, sqrt(2)], text=["(blank)", "007", "2/4", "=1+1"],
    mixed=[mu, "North", NULL, 1/3], "wait (s)"=[30, 90, infinity, -1/2])
