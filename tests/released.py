"""What a release promises: its names, options, JSON keys, digests, labels, rounds and files.

With a release on the path, `python tests/released.py RECORD.json FILES.zip` writes the record and
the files that tests/data keeps for it.
"""

import argparse
import contextlib
import hashlib
import inspect
import io
import json
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

import gridca
from gridca.cli import main

RUNS = [
    "run 4-colouring -n 40x52 --seed 3",
    "run 4-colouring -n 9x200 --ids adversarial",
    "run mis -n 33 --ids snake --id-bits 64 --greedy-steps 0",
    "run mis -n 7 -d 3 --stepwise",
    "run mis -n 20 -k 1 --window 3x3 --norm l1",
    "run mis -n 34 --ids row-major --method greedy-by-id",
    "run edge-6-colouring -n 21 --method TABLE",
    "run orientation:2 -n 5 --greedy-steps 2",
    "run 2-colouring -n 6x8 --seed 1",
    "run mis -n 7 --method global --stepwise --greedy-steps 2",
    "run 3-colouring -d 1 -n 101",
    "run 4-colouring -d 1 -n 90 --method construction",
    "run 4-colouring -d 1 -n 200 --method construction --ell 16",
    "run edge-3-colouring -d 1 --method construction -k 2 --spacing 20",
    "run 5-colouring -n 60x70 --block 25x40",
    "run mis -n 5x400 --ids adversarial --block 5x150",
    "run 3-colouring -d 1 -n 900 --block 250",
    "run orientation:2 -n 9 --block 4",
    "anchors -k 2 -n 35",
    "anchors -k 2 -n 12 --norm linf --voronoi",
    "distance-colouring -k 2 -n 16",
    "corners -n 7",
    "speed-up -d 1 -n 700",
    "speed-up -n 12 --variant none",
    "run mis -n 21x30 --method luby --seed 5",
    "run mis -n 40x50 --method luby --block 20x25",
    "run mis -n 3x90 --method luby --audit",
    "run 5-colouring -n 17 --method random-trial --seed 2",
    "run 5-colouring -n 19 --method linial",
    "run 5-colouring -n 19 --method cole-vishkin --id-bits 64",
    "run 3-colouring -d 1 -n 77 --method cole-vishkin",
    "run 5-colouring -n 18 --no-scramble --ids row-major",
    "run tiling:1x2,2x1 -n 6 --method global",
]
SLOW_RUNS = [
    "run 4-colouring -n 140 --method construction",
    "run edge-5-colouring -n 70 --method construction -k 2 --spacing 60",
    "run turing:1RB1LB_1LA1RH",
    "run turing:1RB1LB_1LA1RH -n 9 --method global --step-limit 9",
    "run turing:1RA1RA -n 9 --step-limit 9",
    "speed-up -d 1 -n 700 --variant colouring",
    "run 4-colouring -n 95x120 --method patchwork --seed 2",
    "run 5-colouring -n 140 --method construction",
]
OTHER_COMMANDS = [
    "scale mis 2-colouring --sizes 2,9 --methods auto,global --backends numpy --out sweep",
    "classify mis",
    "classify 2-colouring --certificate proof.json",
    "check proof.json",
    "synth mis",
    "tiles -k 1 --window 2x2",
    "problems",
    "invariants 3-colouring -n 6 --backend numpy",
    "anchors -k 1 -n 5 --backend numpy --out anchors.npz",
    "verify mis anchors.npz --backend numpy",
    "render anchors.npz --image anchors.png --backend numpy",
]
PROBLEMS = [
    "4-colouring",
    "edge-5-colouring",
    "mis",
    "maximal-matching",
    "perfect-matching",
    "minimal-dominating-set",
    "orientation:1,3,4",
    "king-colouring:6",
    "distance-2-colouring:7",
    "1-defective-colouring:3",
    "triangular-colouring:5",
    "hom:0-1,1-2,2-0",
    "tiling:2x2,3x3",
    "wang:1213,1312",
    "binary:X,N,NE,-",
    "cycle:001,010,100,101",
    "turing:1RB1LB_1LA1RZ",
]
# Each command, and the file or folder that it stores.
STORED = {
    "table.npz": "run mis -n 9",
    "edges.npz": "run orientation:1,3,4 -n 8",
    "constant.npz": "run orientation:2 -n 4",
    "global.npz": "run 2-colouring -n 4",
    "gaps.npz": "run 3-colouring -d 1 -n 30",
    "greedy.npz": "run mis -n 7 --method greedy-by-id",
    "luby.npz": "run mis -n 7 --method luby --seed 3",
    "linial.npz": "run 5-colouring -n 6 --method linial",
    "trial.npz": "run 5-colouring -n 6 --method random-trial",
    "cole-vishkin.npz": "run 3-colouring -d 1 -n 12 --method cole-vishkin",
    "section-8.npz": "run 4-colouring -d 1 -n 90 --method construction",
    "section-10.npz": "run edge-3-colouring -d 1 --method construction -k 2 --spacing 20",
    "turing.npz": "run turing:1RA1RA -n 9 --step-limit 9",
    "patchwork.npz": "run 4-colouring -n 90 --method patchwork",
    "anchors.npz": "anchors -k 2 -n 9",
    "voronoi.npz": "anchors -k 2 -n 9 --voronoi",
    "distance.npz": "distance-colouring -k 1 -n 9",
    "corners.npz": "corners -n 5",
    "speed-up.npz": "speed-up -n 12 --variant none",
    "store.zarr": "run mis -n 20 --block 10",
    "sweep": "scale mis --sizes 8,12 --methods table,luby",
}
_CHANGING = (
    "seconds",
    "compile_seconds",
    "synthesis_seconds",
    "backend",
    "device",
    "gridca",
    "reason",
)


def _answer(command):
    out = io.StringIO()
    with contextlib.redirect_stdout(out):
        main.invoke([*command.split(), "--json"])
    return json.loads(out.getvalue())


def run_record(command, backend="numpy"):
    """The figures of a run, and digests of its arrays. It writes into the current folder."""
    saved = "--block" not in command
    answer = _answer(f"{command} --backend {backend}{' --out run.npz' * saved}")
    record = {key: None if key in _CHANGING else value for key, value in answer.items()}
    record["stages"] = {name: stage.get("rounds") for name, stage in answer["stages"].items()}
    arrays = np.load("run.npz") if saved else {}
    for name in set(arrays) - {"settings", "checksum", "algorithm"}:
        array = arrays[name]
        record[f"array {name}"] = (
            f"{array.dtype} {array.shape} {hashlib.sha256(array.tobytes()).hexdigest()[:16]}"
        )
    return record


def json_keys():
    answers = {command: _answer(command) for command in OTHER_COMMANDS}
    answers["a row"] = answers[OTHER_COMMANDS[0]]["rows"][0]
    return {command: dict.fromkeys(answer) for command, answer in answers.items()}


def digests():
    return {name: gridca.load_problem(name).digest for name in PROBLEMS}


def store_files(archive):
    """Run the commands of STORED in the current folder, and pack what they write."""
    for name, command in STORED.items():
        backend = "--backends" if command.startswith("scale") else "--backend"
        _answer(f"{command} {backend} numpy --out {name}")
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        for name in STORED:
            for path in [Path(name), *sorted(Path(name).rglob("*"))]:
                if path.is_file() and path.suffix != ".png":
                    packed.write(path)


def options():
    (commands,) = (
        action
        for action in main._parser()._actions
        if isinstance(action, argparse._SubParsersAction)
    )
    return {
        name: {
            option: action.nargs == 0
            for action in parser._actions
            for option in action.option_strings
        }
        for name, parser in commands.choices.items()
    }


def _parameters(function):
    """For each parameter: its position, if it has one, and whether it must be given."""
    return {
        name: [
            None if p.kind >= p.KEYWORD_ONLY else position,
            p.default is p.empty and p.kind != p.VAR_KEYWORD,
        ]
        for position, (name, p) in enumerate(inspect.signature(function).parameters.items())
    }


def _members(thing):
    members = {
        name: getattr(type(thing), name, None) for name in dir(thing) if not name.startswith("_")
    }
    return {
        name: _parameters(member) if inspect.isfunction(member) else {}
        for name, member in members.items()
    }


def names():
    public = {name: getattr(gridca, name) for name in gridca.__all__}
    public |= {f"ops.{name}": getattr(gridca.ops, name) for name in gridca.ops.__all__}
    made_by_users = (gridca.Torus, gridca.View)
    found = {
        name: _parameters(thing) if inspect.isfunction(thing) or thing in made_by_users else {}
        for name, thing in public.items()
    }
    result = gridca.run("mis", 8, backend="numpy")
    things = (
        result,
        result.verdict,
        gridca.run("mis", 8, block=4, backend="numpy"),
        gridca.Torus(2, backend="numpy"),
    )
    return found | {f"a {type(thing).__name__}": _members(thing) for thing in things}


if __name__ == "__main__":
    record_path, archive_path = (Path(argument).resolve() for argument in sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        store_files(archive_path)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        parts = {"names": names(), "options": options(), "keys": json_keys(), "digests": digests()}
        parts |= {command: run_record(command) for command in RUNS + SLOW_RUNS}
    lines = (
        f"{json.dumps(key)}: {json.dumps(part, sort_keys=True)}" for key, part in parts.items()
    )
    record_path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
