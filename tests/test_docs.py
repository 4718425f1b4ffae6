import csv
import re
import runpy
import shlex
import shutil

import oracles
import pytest
from PIL import Image
from rigs import TESTS, need_extra
from signatures import signatures

import gridca
from gridca.algorithms.patchworks.constants import Constants
from gridca.cli.main import invoke
from gridca.theory.upper_bounds.patchwork import Cut

ROOT = TESTS.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = sorted(path for path in (ROOT / "docs/examples").glob("*.*") if path.suffix != ".md")


def test_life(capsys):
    runpy.run_path(ROOT / "docs/examples/life.py")
    assert capsys.readouterr().out == "moved 10 north and east: True\nrounds: 80\n"


def test_cole_vishkin(capsys):
    cycle = runpy.run_path(ROOT / "docs/examples/cole_vishkin.py")["cycle"]
    assert capsys.readouterr().out == "valid: True rounds: 7\n"
    assert oracles.is_colouring(cycle["colour"], 3)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_the_docs_show_each_example_as_it_is(example):
    assert any(
        example.read_text(encoding="utf-8") in page.read_text(encoding="utf-8") for page in PAGES
    )
    assert f"({example.name})" in (example.parent / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [
        name
        for name in gridca.__all__
        if getattr(gridca, name) is None or f"`{name}" not in reference
    ] == []


@pytest.mark.slow
def test_predicate(capsys):
    runpy.run_path(ROOT / "docs/examples/predicate.py")
    assert capsys.readouterr().out == "log-star True\n"


def test_problem_file():
    trees = gridca.run(ROOT / "docs/examples/forest.toml", 40, backend="numpy").labels == 0
    around = sum(oracles.at(trees, offset).astype(int) for offset in oracles.ball(2, 1))
    assert set(around[trees]) <= {0, 1, 2} and set(around[~trees]) <= {1, 2, 3}


def test_animating_a_rule(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "docs/examples/animate_rule.py")
    assert Image.open("spread.gif").n_frames == 13 and Image.open("spread.png").width > 600


@pytest.mark.parametrize("name", ["coins", "by_anchors"])
def test_own_algorithms(name):
    result = gridca.run(
        "mis",
        "3x200",
        algorithm=f"{ROOT}/docs/examples/mine.py:{name}",
        audit=True,
        backend="numpy",
    )
    assert oracles.is_mis(result.labels == 1) and result.audit.passed and result.audit.complete


def test_imports_point_one_way():
    layers = re.findall(
        r"^\| `gridca/(\w+)/`", (ROOT / "docs/development.md").read_text(encoding="utf-8"), re.M
    )
    assert set(layers) == {path.parent.name for path in ROOT.glob("gridca/*/__init__.py")}
    for path in ROOT.glob("gridca/*/*.py"):
        imported = set(
            re.findall(r"^\s*(?:from|import) gridca\.(\w+)", path.read_text(encoding="utf-8"), re.M)
        )
        assert imported <= set(layers[: layers.index(path.parent.name) + 1]), path


def test_the_gallery_is_small():
    assert (
        0 < sum(path.stat().st_size for path in (ROOT / "outputs/gallery").iterdir()) <= 5_000_000
    )


@pytest.mark.slow
def test_speed_up(capsys):
    runpy.run_path(ROOT / "docs/examples/speed_up.py")
    small, large = (line.split() for line in capsys.readouterr().out.splitlines())
    assert int(large[1]) >= 2 * int(small[1]) and small[2:] == large[2:] and large[-1] == "True"


def test_the_least_sides_of_patchworks():
    text = (ROOT / "docs/patchworks.md").read_text(encoding="utf-8")
    for repeats in (1, 2):
        sides = (max(Constants(Cut(p, p + 1, repeats)).least_shape) for p in range(2, 12))
        assert " | ".join(map(str, sides)) in text


def test_the_signatures_are_those_of_the_code():
    written = re.findall(r"^- `(.*)`$", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.M)
    assert sorted(written) == sorted(signatures().values())


def test_the_readmes_example_prints_what_it_says(capsys):
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    exec(code := re.search(r"```python\n(.*?)```", text, re.S)[1], {})
    assert f"# {(out := capsys.readouterr().out)}" in code
    assert (
        "takes {1} rounds, and no IDs can make it take more than {2}".format(*out.split()) in text
    )


def test_the_citation_and_the_list_of_releases_name_this_version():
    releases = re.findall(
        r"^\| (\d+\.\d+\.\d+) \|", (ROOT / "docs/development.md").read_text(encoding="utf-8"), re.M
    )
    assert releases[0] == gridca.__version__
    assert f"\nversion: {gridca.__version__}\n" in (ROOT / "CITATION.cff").read_text(
        encoding="utf-8"
    )


# These would take minutes as they stand.
SHORTER = {
    "-n 70000": "-n 8300",
    "survey counting": "survey counting --time-limit 3",
    "--time-limit 600": "",
    "--workers 2": "--time-limit 5",
    "benchmark": "benchmark --only start-up",
    "--scheduler tcp://127.0.0.1:8786": "",
}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_commands_work_as_typed(page, tmp_path, monkeypatch, capsys, zarr):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)
    for line in re.findall(
        r"^    (?:gridca|scripts/run) (.*)", page.read_text(encoding="utf-8"), re.M
    ):
        for long, short in SHORTER.items():
            line = line.replace(long, short)
        assert invoke(shlex.split(line, comments=True)) == int("# exits with 1" in line), (
            capsys.readouterr()
        )


@pytest.mark.slow
def test_the_tutorial_runs_in_a_kernel(tmp_path):
    nbclient, nbformat = need_extra("nbclient", "dev"), need_extra("nbformat", "dev")
    nbformat.validate(notebook := nbformat.read(ROOT / "docs/tutorial.ipynb", 4))
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    cells = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]
    printed = "".join(output.get("text", "") for outputs in cells for output in outputs)
    shown = [kind for outputs in cells for output in outputs for kind in output.get("data", ())]
    assert all(cells) and shown.count("text/html") == 3 and shown.count("image/png") >= 4
    assert (
        re.search(r"^log-star$.*^global$.*^True \d+ True$", printed, re.M | re.S)
        and "False" not in printed
    )
    rows = list(
        csv.DictReader((tmp_path / "sweep/results.csv").read_text(encoding="utf-8").splitlines())
    )
    slow, fast = (
        [
            int(row["rounds"])
            for row in rows
            if row["ids"] == "row-major" and (row["method"] == "table") == table
        ]
        for table in (False, True)
    )
    assert max(slow) > 7 * min(slow) > max(fast)
