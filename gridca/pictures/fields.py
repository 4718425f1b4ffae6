"""The picture of a user's own field or array."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gridca.engine import Torus, Workbench
from gridca.engine.scenes import Scene
from gridca.pictures.films.film import Film
from gridca.pictures.films.frame_maker import FrameMaker
from gridca.pictures.frame import Frame, with_numbers
from gridca.pictures.presentation import Presentation
from gridca.pictures.states import States
from gridca.pictures.stills import Picture, picture_of
from gridca.pictures.view import View, resolve
from gridca.support.arrays import Array, plain_array
from gridca.support.errors import InputError
from gridca.support.geometry import check_dimension


def chosen_field(torus: Torus, field: str | None) -> str:
    """The one that `torus.show` named, or else the first."""
    if not torus.fields:
        raise InputError("give the torus a field before drawing or animating it")
    scene = Workbench(torus).log.scene
    if field is None:
        return (
            scene.field if scene is not None and scene.field in torus else next(iter(torus.fields))
        )
    Workbench(torus).fields.entry(field)
    return field


def _frame(values: Array, name: str, states: States, view: View) -> Frame:
    frame = states.frame(values, name)
    if not view.show_ids:
        return frame
    texts = (
        np.char.mod("%.3g", values)
        if values.dtype.kind == "f"
        else (values + np.uint8(0)).astype(str)
    )
    return with_numbers(frame, texts, "value")


def draw_torus(torus: Torus, field: str, states: States, title: str, view: View) -> Picture:
    crop = resolve(view, torus.shape, whole=True)
    frame = _frame(torus.read(field, crop.slices).reshape(crop.sides), field, states, view)
    frame = replace(
        frame, title=title or field, caption=f"round {torus.rounds}", note=crop.describe()
    )
    return picture_of(frame, crop, view.bare)


def draw_scene(torus: Torus, scene: Scene, title: str, view: View) -> Picture:
    """The frame that an animation would show now, after `torus.show`."""
    crop = resolve(view, torus.shape, whole=True)
    film = Film(torus, view, Presentation(title or scene.field), users_scene=scene)
    frame = FrameMaker(film, crop).frame(scene)
    return picture_of(replace(frame, insets=()), crop, view.bare)


def draw_array(source: ArrayLike, states: States, title: str, view: View) -> Picture:
    array = plain_array(source, "the array")
    if array.dtype.kind not in "biuf" or not array.size or not array.ndim:
        raise InputError(
            f"an array to draw holds numbers or booleans, not {array.dtype} in the shape {array.shape}"
        )
    check_dimension(array.ndim)
    crop = resolve(view, array.shape, whole=True)
    frame = _frame(array[crop.slices].reshape(crop.sides), "", states, view)
    return picture_of(replace(frame, title=title, note=crop.describe("array")), crop, view.bare)
