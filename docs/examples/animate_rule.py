import numpy as np

import gridca
from gridca import ops

TREE, FIRE, ASH = 1, 2, 3
NAMES = ["grass", "tree", "fire", "ash"]
COLOURS = ["khaki", "darkgreen", "tomato", "grey"]


def burn(node):
    near_fire = ops.maximum(node.land[step] == FIRE for step in gridca.neighbours(2))
    catches_fire = (node.land == TREE) & near_fire
    burnt_out = ops.where(node.land == FIRE, ASH, node.land)
    return {"land": ops.where(catches_fire, FIRE, burnt_out)}


land = (np.random.default_rng(0).random((32, 48)) < 0.7).astype(np.uint8)
land[15:17, 23:25] = FIRE
torus = gridca.Torus(land.shape)
torus["land"] = land
with gridca.animate(torus, "spread.gif", names=NAMES, colours=COLOURS):
    torus.step(burn, times=12)
gridca.draw(torus, names=NAMES, colours=COLOURS).save("spread.png")
