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


def rows_of(family):
    return [row for row in ROWS if row["family"] == family]


def test_the_certificates_prove_what_the_table_says():
    certificates = SCRIPT["load"]()
    rare_problems = ("distance-2-colouring:6", "hom:F}Ggw", "tiling:3x3,4x4")
    rare_rows = [row for row in ROWS if row["problem"] in rare_problems]
    for row in rare_rows + random.Random(0).sample(ROWS, 25):
        verdict = SCRIPT["verdict"](row["problem"], certificates[row["problem"]])
        assert verdict == (row["class"], row["kind"])
    with pytest.raises(SystemExit, match="rules are not those"):
        SCRIPT["verdict"]("distance-2-colouring:5", certificates["distance-2-colouring:6"])


def test_two_rectangles_are_log_star_just_where_they_are_bars_of_coprime_lengths():
    for row in rows_of("two rectangles"):
        first, second = row["problem"].removeprefix("tiling:").split(",")
        a, b = map(int, first.split("x"))
        c, d = map(int, second.split("x"))
        # No side is longer than 4, so only the lengths 2 and 4 have a common factor.
        are_coprime_bars = (a == c == 1 and (b, d) != (2, 4)) or (b == d == 1 and (a, c) != (2, 4))
        if a == b == 1:
            assert row["class"] == "constant"
        elif are_coprime_bars:
            assert row["class"] == "log-star"
        else:
            assert row["class"] == "global"


def has_four_clique(name):
    adjacent = gridca.load_problem(name).constraints[0].allowed
    for four_vertices in itertools.combinations(range(len(adjacent)), 4):
        if all(adjacent[pair] for pair in itertools.combinations(four_vertices, 2)):
            return True
    return False


@pytest.mark.slow
def test_the_atlas_counts_the_graphs_rightly():
    graphs = rows_of("homomorphisms")
    counts = Counter((row["class"], row["kind"], has_four_clique(row["problem"])) for row in graphs)
    assert len(graphs) == 996
    assert len(counts) == 5

    text = (TESTS.parent / "docs/results/atlas.md").read_text(encoding="utf-8")
    by_reduction = counts["global", "reduction", False]
    by_flux = counts["global", "flux", False]
    assert f"the {by_reduction} with a 3-colouring, and {by_flux} more" in text
    with_clique = counts["log-star", "patchwork", True]
    without_clique = counts["log-star", "patchwork", False]
    assert f"the {with_clique} that contain K₄, and {without_clique} more" in text
