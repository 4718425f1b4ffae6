import gridca

# Each node differs from at least one neighbour.
weak = gridca.define_problem(
    ["X", "neighbours"], lambda me, *others: any(o != me for o in others), nodes=2
)

print(gridca.classify(weak).complexity, gridca.run(weak, n=64).valid)
