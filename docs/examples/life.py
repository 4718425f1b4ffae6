import numpy as np

import gridca


def life(node):
    around = sum(node.alive[dy, dx] for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx)
    return {"alive": (around == 3) | (node.alive & (around == 2))}


glider = np.zeros((24, 32), bool)
glider[[0, 1, 2, 2, 2], [1, 2, 0, 1, 2]] = True

torus = gridca.Torus(glider.shape)
torus["alive"] = glider
torus.step(life, times=40)

print("moved 10 north and east:", (torus["alive"] == np.roll(glider, (10, 10), (0, 1))).all())
print("rounds:", torus.rounds)  # a diagonal neighbour is two steps away
