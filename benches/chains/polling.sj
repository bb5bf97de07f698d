# One server that polls `size` stations in turn.
# From the Quantitative Verification Benchmark Set (Hartmanns and others, 2019; CC BY 4.0). Bind `size` first.
C := MarkovChain((at, serving, full) -> [
    seq(Move(1/size, full=replace(full, i, true), when=not full[i]), i=1..size),
    Move(200, serving=true, when=not serving and full[at]),
    Move(200, at=irem(at, size) + 1, when=not serving and not full[at]),
    Move(1, at=irem(at, size) + 1, serving=false, full=replace(full, at, false), when=serving)],
    start=[1, false, [seq(false, i=1..size)]]):
waits := (at, serving, full) -> full[1] and not (serving and at = 1):
