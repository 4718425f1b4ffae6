"""Remake the pictures in outputs/gallery."""

from pathlib import Path

import gridca
from gridca import View

GALLERY = Path(__file__).resolve().parents[1] / "outputs/gallery"


def main() -> None:
    gridca.run("4-colouring", 4096, animate=GALLERY / "4-colouring.gif", view=View("32x64", 11, fps=3))
    gridca.run("5-colouring", "8x12", image=GALLERY / "ids.png", view=View(show_ids=True))
    gridca.run("edge-5-colouring", "14x22", image=GALLERY / "edge-5-colouring.png")
    gridca.run("orientation:1,3,4", "12x20", image=GALLERY / "orientation.png")
    gridca.run("mis", 12, d=3, image=GALLERY / "mis-3d.png", view=View(anchors=False))
    gridca.anchors(6, "60x96", voronoi=True, image=GALLERY / "voronoi.png")
    gridca.run("cycle:01,12,23,30,20", 64, animate=GALLERY / "cycle.gif", view=View(scale=11, fps=6))
    gridca.draw("cycle:001,010,100,101", image=GALLERY / "cycle-graph.png")
    gridca.draw("orientation:1,3,4", image=GALLERY / "tiles.png", view=View(scale=40))
    broken = gridca.run("4-colouring", "16x28").labels
    broken[5, 9], broken[11, 20] = broken[5, 10], broken[12, 20]
    gridca.verify("4-colouring", broken, image=GALLERY / "violations.png")


if __name__ == "__main__":
    main()
