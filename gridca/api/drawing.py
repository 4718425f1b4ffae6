"""`draw`: pictures of fields, arrays, saved runs, tables, patchworks and neighbourhood graphs."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from numpy.typing import ArrayLike

from gridca.algorithms.choosing import AlgorithmLike, given_algorithm
from gridca.api.saved_runs import draw_saved_run
from gridca.api.synthesis import synth
from gridca.engine import Torus, Workbench
from gridca.engine.backends.selection import BackendLike
from gridca.engine.scenes import Colours, Names
from gridca.pictures.fields import chosen_field, draw_array, draw_scene, draw_torus
from gridca.pictures.films.movies import check_animation
from gridca.pictures.patches import draw_patches
from gridca.pictures.states import States
from gridca.pictures.stills import Picture, check_image
from gridca.pictures.tiles_and_graphs import draw_cycle_graph, draw_table
from gridca.pictures.view import View
from gridca.problems.loading import ProblemLike, is_graph, load_problem
from gridca.problems.model import Problem
from gridca.running.blocks.stored_runs import draw_store
from gridca.running.blocks.stores import is_store
from gridca.running.result import Result
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.files.array_files import file_kind, read_array
from gridca.support.files.paths import PathLike, writes
from gridca.support.files.reading import read_text
from gridca.support.processes.budget import Budget
from gridca.theory.cycles import CycleGraph
from gridca.theory.inquiry import SOON
from gridca.theory.provers import classify_problem
from gridca.theory.synthesis.table import MAX_FILE_BYTES, Table
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork


def _is_file(path: PathLike) -> bool:
    return os.path.isfile(os.path.expanduser(path))


def _best_algorithm(problem: Problem) -> Table | Patchwork:
    found = classify_problem(problem, Budget(), patience=lambda patchwork: SOON)
    if (
        table := synth(problem).algorithm if found.constant is not None else found.table
    ) is not None:
        return table
    if found.patches is None:
        raise NoAlgorithmError(
            f"there is no table to draw for {problem.name}: it is {found.complexity} ({found.reason})"
        )
    return found.patches


def _holds_json(path: PathLike) -> bool:
    return _is_file(path) and read_text(path, MAX_FILE_BYTES, lossy=True).lstrip().startswith("{")


def _draw_other(
    source: ProblemLike | Table | Mapping[str, Any], d: int | None, view: View
) -> Picture:
    if isinstance(source, Table | Mapping) or (
        isinstance(source, str | os.PathLike) and _holds_json(source)
    ):
        algorithm = given_algorithm(source)
    elif (problem := load_problem(source, d)).d == 1:
        return draw_cycle_graph(CycleGraph(problem))
    else:
        algorithm = _best_algorithm(problem)
    if isinstance(algorithm, Patchwork):
        return draw_patches(algorithm, view)
    caption = f"the table for k = {algorithm.k}, window {algorithm.window.name}"
    return draw_table(algorithm.problem, algorithm.tiles, algorithm.labels, caption, view)


def _draw_values(
    source: Any,
    field: str | None,
    title: str,
    names: Names | None,
    colours: Colours | None,
    view: View,
) -> Picture:
    if not isinstance(source, Torus):
        return draw_array(source, States(names, colours), title, view)
    field, scene = chosen_field(source, field), Workbench(source).log.scene
    if scene is None or scene.field != field or not scene.fields <= source.fields.keys():
        return draw_torus(source, field, States(names, colours), title, view)
    names, colours = (
        scene.names if names is None else names,
        scene.colours if colours is None else colours,
    )
    return draw_scene(source, replace(scene, names=names, colours=colours), title, view)


@writes("image", "animate")
def draw(
    source: Torus | ArrayLike | Result | Table | Mapping[str, Any] | ProblemLike,
    *,
    field: str | None = None,
    title: str = "",
    names: Names | None = None,
    colours: Colours | None = None,
    image: PathLike | None = None,
    animate: PathLike | None = None,
    view: View | None = None,
    d: int | None = None,
    algorithm: AlgorithmLike | None = None,
    backend: BackendLike = "auto",
    device: int | str | None = None,
) -> Picture:
    """Draw a torus, an array, a run or saved run, a table's tiles, a patchwork, or a cycle problem's graph.

    `field`, `title`, `names` and `colours` are for a torus or an array. `names` is a list or a dict by state.
    `colours` is too, or a Matplotlib colour map or its name.

    To animate a saved run of your own function, give that as `algorithm`.
    """
    view = view or View()
    if image is not None:
        check_image(image)
    if isinstance(animate, str | os.PathLike):
        check_animation(animate)
    if (
        isinstance(source, str | os.PathLike)
        and _is_file(source)
        and file_kind(source) == "picture"
    ):
        source = read_array(source, "labels")
    is_known = isinstance(
        source, Result | Table | Mapping | Problem | str | os.PathLike
    ) or is_graph(source)
    if is_known and (title or any(option is not None for option in (field, names, colours))):
        raise InputError(
            "field, title, names and colours are for a torus or an array, such as a result's labels"
        )
    if isinstance(source, str | os.PathLike) and _is_file(source) and file_kind(source) != "csv":
        picture = draw_saved_run(source, algorithm, animate, view, backend, device)
    elif animate is not None:
        raise InputError(
            "only a saved run can be replayed as an animation; `run` can also animate as it goes"
        )
    elif not is_known:
        picture = _draw_values(source, field, title, names, colours, view)
    elif is_store(source):
        picture = draw_store(str(source), view)
    else:
        picture = (
            source.draw(view)
            if isinstance(source, Result)
            else _draw_other(cast(Any, source), d, view)
        )
    if image is not None:
        picture.save(image)
    return picture
