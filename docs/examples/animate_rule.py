import numpy as np

import gridca
from gridca import ops

TREE, FIRE, ASH = 1, 2, 3
look = {
    "names": ["grass", "tree", "fire", "ash"],
    "colours": ["khaki", "darkgreen", "tomato", "grey"],
}


def burn(node):
    near_fire = ops.maximum(node.land[step] == FIRE for step in gridca.neighbours(2))
    return {
        "land": ops.where(
            node.land == FIRE, ASH, ops.where((node.land == TREE) & near_fire, FIRE, node.land)
        )
    }


land = (np.random.default_rng(0).random((32, 48)) < 0.7).astype(np.uint8)
land[15:17, 23:25] = FIRE
torus = gridca.Torus(land.shape)
torus["land"] = land
with gridca.animate(torus, "spread.gif", **look):
    torus.step(burn, times=12)
gridca.draw(torus, **look).save("spread.png")
