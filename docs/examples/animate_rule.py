import numpy as np

import gridca


def spread(node):
    return {"wet": node.wet | node.wet[0, 1] | node.wet[0, -1] | node.wet[1, 0] | node.wet[-1, 0]}


torus = gridca.Torus((32, 48))
torus["wet"] = np.random.default_rng(0).random(torus.shape) < 0.005
with gridca.animate(torus, "spread.gif"):
    torus.step(spread, times=12)
