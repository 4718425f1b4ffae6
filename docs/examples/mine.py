import gridca
from gridca import ops


def coins(torus):
    """A maximal independent set: a node joins if it throws heads and no neighbour does."""
    around = gridca.neighbours(len(torus.shape))

    def throw(node):
        return {"heads": ops.random(3) == 0}

    def join(node):
        has_rival = ops.maximum(node.heads[step] & ~node.done[step] for step in around)
        alone = node.heads & ~has_rival
        return {"label": alone, "done": alone}

    def leave(node):
        return {"done": ops.maximum(node.label[step] for step in around)}

    for name in ("heads", "label", "done"):
        torus.add(name, bool)
    torus.repeat(throw, join, leave, until="done")


def most_rounds(shape):
    return gridca.anchor_rounds(1, len(shape))


@gridca.local_algorithm(solves="mis", round_bound=most_rounds)
def by_anchors(torus):
    """The same without randomness: the anchors for k = 1 are a maximal independent set."""
    gridca.find_anchors(torus, 1, into="label")
