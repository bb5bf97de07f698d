# Four cells of a factory, each with `size` cards. A part is being made, is to be redone, or is done.
# From the Quantitative Verification Benchmark Set (Hartmanns and others, 2019; CC BY 4.0). Bind `size` first.
redo := [0.36, 0.42, 0.39, 0.33]: ok := [0.84, 0.98, 0.91, 0.77]:
plus := (L, i, d) -> replace(L, i, L[i] + d):
free := (x, y, z, i) -> x[i] + y[i] + z[i] < size:
C := MarkovChain((x, y, z) -> [
    Move(1, x=plus(x, 1, 1), when=free(x, y, z, 1)),
    seq(Move(redo[i], x=plus(x, i, -1), y=plus(y, i, 1), when=x[i] > 0), i=1..4),
    seq(Move(ok[i], x=plus(x, i, -1), z=plus(z, i, 1), when=x[i] > 0), i=1..4),
    seq(Move(0.3, y=plus(y, i, -1), x=plus(x, i, 1), when=y[i] > 0), i=1..4),
    Move(0.4, z=plus(z, 1, -1), x=x + [0, 1, 1, 0], when=z[1] > 0 and free(x, y, z, 2) and free(x, y, z, 3)),
    Move(0.5, z=z - [0, 1, 1, 0], x=plus(x, 4, 1), when=z[2] > 0 and z[3] > 0 and free(x, y, z, 4)),
    Move(0.9, z=plus(z, 4, -1), when=z[4] > 0)], start=[[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]):
takes := (x, y, z) -> free(x, y, z, 1):
