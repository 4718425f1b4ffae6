import gridca


def differs_from_a_neighbour(mine, *neighbours):
    return any(theirs != mine for theirs in neighbours)


weak_colouring = gridca.define_problem(["X", "neighbours"], differs_from_a_neighbour, nodes=2)

print(gridca.classify(weak_colouring).complexity, gridca.run(weak_colouring, n=64).valid)
