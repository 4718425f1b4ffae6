import csv
import itertools
import random
import runpy
from collections import Counter

import pytest
from rigs import TESTS

import gridca

SCRIPT = runpy.run_path(TESTS.parent / "scripts/families.py")
ROWS = list(csv.DictReader(SCRIPT["TABLE"].read_text().splitlines()))


def test_the_certificates_prove_what_the_table_says():
    certificates = SCRIPT["load"]()
    rare = [
        row
        for row in ROWS
        if row["problem"] in ("distance-2-colouring:6", "hom:F}Ggw", "tiling:3x3,4x4")
    ]
    for row in rare + random.Random(0).sample(ROWS, 25):
        assert SCRIPT["verdict"](row["problem"], certificates[row["problem"]]) == (
            row["class"],
            row["kind"],
        )
    with pytest.raises(SystemExit, match="rules are not those"):
        SCRIPT["verdict"]("distance-2-colouring:5", certificates["distance-2-colouring:6"])


def test_two_rectangles_are_log_star_just_where_they_are_bars_of_coprime_lengths():
    for row in (row for row in ROWS if row["family"] == "two rectangles"):
        (a, b), (c, d) = (map(int, shape.split("x")) for shape in row["problem"][7:].split(","))
        bars = (a == c == 1 and (b, d) != (2, 4)) or (b == d == 1 and (a, c) != (2, 4))
        assert row["class"] == ("constant" if a == b == 1 else "log-star" if bars else "global")


@pytest.mark.slow
def test_the_atlas_counts_the_graphs_rightly():
    def has_four_clique(name):
        edges = gridca.load_problem(name).constraints[0].allowed
        fours = itertools.combinations(range(len(edges)), 4)
        return any(all(edges[pair] for pair in itertools.combinations(four, 2)) for four in fours)

    graphs = [row for row in ROWS if row["family"] == "homomorphisms"]
    counts = Counter((row["class"], row["kind"], has_four_clique(row["problem"])) for row in graphs)
    text = (TESTS.parent / "docs/atlas.md").read_text(encoding="utf-8")
    assert len(graphs) == 996 and len(counts) == 5
    assert (
        f"the {counts['global', 'reduction', False]} with a 3-colouring, and {counts['global', 'flux', False]} more"
        in text
    )
    with_clique, without = (counts["log-star", "patchwork", has] for has in (True, False))
    assert f"the {with_clique} that contain K₄, and {without} more" in text
