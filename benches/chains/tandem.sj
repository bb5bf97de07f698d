# A Coxian server and an exponential one in a row, each with room for `size`.
# From the Quantitative Verification Benchmark Set (Hartmanns and others, 2019; CC BY 4.0). Bind `size` first.
C := MarkovChain((a, phase, b) -> [
    Move(4*size, a=a + 1, when=a < size),
    Move(0.2, phase=2, when=a > 0 and phase = 1),
    Move(if phase = 1 then 1.8 else 2 end if, a=a - 1, phase=1, b=b + 1, when=a > 0 and b < size),
    Move(4, b=b - 1, when=b > 0)], start=[0, 1, 0]):
customers := (a, b) -> a + b:
