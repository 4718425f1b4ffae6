"""Remake the pictures in outputs/gallery."""

import contextlib
import shutil
import tempfile
from pathlib import Path

import numpy as np

import gridca
from gridca import View

GALLERY = Path(__file__).resolve().parents[1] / "outputs/gallery"


def constructions() -> None:
    gridca.speed_up(
        n=400,
        variant="colouring",
        image=GALLERY / "speed-up.png",
        view=View("20x32", anchors=False),
    )
    gridca.distance_colouring(2, "20x32", image=GALLERY / "distance-colouring.png")
    slow = View(fps=1)
    gridca.run(
        "4-colouring",
        132,
        method="construction",
        ell=32,
        animate=GALLERY / "section-8.gif",
        view=slow,
    )
    section_10 = {"method": "construction", "k": 1, "spacing": 20}
    gridca.run("edge-5-colouring", 60, animate=GALLERY / "section-10.gif", view=slow, **section_10)
    gridca.invariants("3-colouring", n="15x23", image=GALLERY / "auxiliary-graph.png")
    gridca.invariants("orientation:0,3,4", n="11x17", image=GALLERY / "row-sums.png")
    gridca.run(
        "turing:1RB1RZ_0RC1RB_1LC1LA", 240, image=GALLERY / "turing.png", view=View("80x126", 6)
    )
    mask = np.zeros((27, 40), np.uint8)
    mask[1:4, 1:39] = mask[1:26, 1:4] = mask[19:25, 28:35] = 1
    mask[21, 31] = 2
    gridca.corners(mask=mask, image=GALLERY / "corners.png")


def patchworks() -> None:
    kings = GALLERY.parents[1] / "docs/examples/kings.toml"
    gridca.run(kings, 1511, method="patchwork", animate=GALLERY / "patchwork.gif", view=View(fps=3))
    gridca.draw(kings, image=GALLERY / "patches.png")


def stories() -> None:
    slow = View(fps=0.7)
    gridca.run("4-colouring", "32x56", animate=GALLERY / "4-colouring.gif", view=slow)
    gridca.run(
        "3-colouring",
        14,
        d=1,
        method="cole-vishkin",
        animate=GALLERY / "cole-vishkin.gif",
        view=slow,
    )
    with contextlib.suppress(gridca.NoSolutionError):
        gridca.run(
            "2-colouring", "15x21", animate=GALLERY / "clash.gif", view=View(scale=28, fps=1)
        )


def pages() -> None:
    with contextlib.chdir(GALLERY):  # the page names itself in its command
        gridca.classify("3-colouring", report="3-colouring.html")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(GALLERY.parent / "results/atlas/counting.json", folder)
        gridca.survey("counting", folder, recheck=True)
        shutil.copy(Path(folder, "counting.html"), GALLERY)


def main() -> None:
    stories()
    pages()
    gridca.run("5-colouring", "8x12", image=GALLERY / "ids.png", view=View(show_ids=True))
    gridca.run("edge-5-colouring", "14x22", image=GALLERY / "edge-5-colouring.png")
    gridca.run("orientation:1,3,4", "12x20", image=GALLERY / "orientation.png")
    gridca.run("mis", 12, d=3, image=GALLERY / "mis-3d.png", view=View(anchors=False))
    gridca.anchors(6, "60x96", voronoi=True, image=GALLERY / "voronoi.png")
    gridca.run(
        "cycle:01,12,23,30,20", 64, animate=GALLERY / "cycle.gif", view=View(scale=11, fps=2)
    )
    gridca.draw("cycle:001,010,100,101", image=GALLERY / "cycle-graph.png")
    gridca.draw("orientation:1,3,4", image=GALLERY / "tiles.png", view=View(scale=40))
    constructions()
    patchworks()
    broken = gridca.run("4-colouring", "16x28").labels
    broken[5, 9], broken[11, 20] = broken[5, 10], broken[12, 20]
    gridca.verify("4-colouring", broken, image=GALLERY / "violations.png")


if __name__ == "__main__":
    main()
