# Every construct once, with line breaks wherever they are allowed.
λ := 1: total := 0;
square := n ->
    n^2
hypot := (a, b) -> sqrt(square(a) +
    b**2)
for n from 1 to 9 by 2 do
    if n > 3 and not n = 7 then total := total + n
    elif n <= 1 or false then total := total - .5e1
    else total := total
    end if
end do
for x in [seq(k!, k=1..3), 4] while x < 5 do total := total + x od
if false then ?M/M/c/K else ?time in system fi:
while total < 20 do total := 2*total end do
assert([total, hypot(3, 4), [1, 2, 3][2..-1], Queue(Exp(λ), Exp(2), 1, s=2) <> "a \"law\""]
    = [24, 5, [2, 3], true])
MomentTable(Exp(1), Exp(2), 1..2).mean[-1]: assert(% = 2/3 and 'n' in ['n', infinity])
