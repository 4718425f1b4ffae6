"""The picture of a finished run, wherever its arrays are kept."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.paper import frames as construction_frames
from gridca.algorithms.scramble import scramble
from gridca.algorithms.verifier import Verdict, verdict_text
from gridca.engine import Torus
from gridca.pictures import frame as frames, insets, scales
from gridca.pictures.field_words import field_words
from gridca.pictures.frame import Frame, Key
from gridca.pictures.stills import Picture, picture_of
from gridca.pictures.subject import Subject
from gridca.pictures.view import Crop, View, resolve
from gridca.problems.model import Problem
from gridca.problems.turing_problem import HaltingProblem
from gridca.support.arrays import Array
from gridca.support.errors import InputError

_SPECIAL = ("kind", "edge_x", "edge_y", "colour", "arcs", "term")  # fields of the constructions


@dataclass(frozen=True)
class Outcome:
    """`read(name, slices)` cuts out one of `fields`: the labels, `anchor`, `owner`, `violation` or `id`."""

    shape: tuple[int, ...]
    subject: Subject
    fields: Collection[str]
    read: Callable[[str, tuple[slice, ...]], Array]
    caption: str
    focus: tuple[int, ...] | None = None
    story: str = ""

    @property
    def problem(self) -> Problem | None:
        return self.subject.problem


def judged(torus: Torus, subject: Subject, verdict: Verdict, rounds: int | None = None) -> Outcome:
    caption = ("" if rounds is None else f"{rounds} rounds · ") + verdict_text(verdict.violations)
    story = subject.moral
    if not verdict.valid and subject.settings.get("method") != "clash":
        story = (
            f"A cross marks each node at which a rule fails. The first is “{verdict.reasons[0]}”."
            if verdict.reasons
            else ""
        )
    return Outcome(
        torus.shape,
        subject,
        torus.fields,
        torus.read,
        caption,
        next(iter(verdict.positions), None),
        story,
    )


def has_edges(problem: Problem | None) -> bool:
    return problem is not None and problem.has_edges


def longest_legend(problem: Problem | None) -> tuple[Key, ...]:
    own = (
        ()
        if problem is None
        else frames.labelling_frame(problem, [np.zeros(1, int)] * len(problem.sizes)).legend
    )
    return (*own, frames.ANCHOR_KEY, frames.VIOLATION_KEY)


def problem_frame(problem: Problem, channels: Sequence[Array]) -> Frame:
    if isinstance(problem, HaltingProblem):
        return construction_frames.machine_frame(problem, channels[0])
    return frames.labelling_frame(problem, channels)


def key_numbers(keys: Array) -> tuple[Array, str]:
    return frames.ranks(keys), "rank of the scrambled ID, which nodes compare"


def id_numbers(ids: Array, scrambled: bool) -> tuple[Array, str]:
    """What the nodes compare, and what that is."""
    if scrambled:
        keys = np.vectorize(scramble, [np.uint64])(ids.astype(object))
        return key_numbers(keys)
    return ids.astype(str), "ID"


def final_frame(outcome: Outcome, crop: Crop, view: View) -> Frame:
    if view.show_ids and "id" not in outcome.fields:
        raise InputError("there are no IDs to show")
    channels = outcome.problem.label_fields if outcome.problem else []
    wanted = [*channels, "anchor", "owner", "violation", *_SPECIAL, *["id"] * view.show_ids]
    state = {
        name: outcome.read(name, crop.slices).reshape(crop.sides)
        for name in wanted
        if name in outcome.fields
    }
    roomy = crop.scale >= 6 and not has_edges(outcome.problem)
    overlay = "anchor" in state and (roomy if view.anchors is None else view.anchors)
    if isinstance(outcome.problem, HaltingProblem):
        frame = replace(
            problem_frame(outcome.problem, [state["label"]]), regions=state.get("owner")
        )
    elif outcome.problem is not None:
        frame = frames.labelling_frame(outcome.problem, [state[name] for name in channels])
        if "term" in state:
            frame = (
                construction_frames.with_arcs(frame, state["arcs"])
                if "arcs" in state
                else construction_frames.with_terms(frame, state["term"])
            )
    elif "kind" in state:
        frame = construction_frames.corners_frame(state)
    elif "colour" in state:
        frame = replace(
            construction_frames.colours_frame(state["colour"]), regions=state.get("owner")
        )
    elif "owner" in state:
        frame = frames.voronoi_frame(state["owner"])
    else:
        frame, overlay = frames.anchors_frame(state["anchor"]), False
    if overlay:
        frame = replace(frame, anchors=state["anchor"], legend=(*frame.legend, frames.ANCHOR_KEY))
    if "violation" in state:
        frame = replace(
            frame, violations=state["violation"], legend=(*frame.legend, frames.VIOLATION_KEY)
        )
    story = outcome.story
    if view.show_ids and outcome.subject.settings.get("greedy_steps"):
        story = f"Step by step, each undecided node with the smallest number near it became an anchor. {story}"
    if view.show_ids:
        frame = frames.with_numbers(frame, *id_numbers(state["id"], outcome.subject.is_scrambled))
    labels = outcome.problem.channel_labels if outcome.problem else ()
    return replace(
        frame,
        state=state,
        words=field_words(outcome.subject.is_built_in),
        names={name: dict(enumerate(texts)) for name, texts in zip(channels, labels, strict=True)},
        title=outcome.subject.title,
        caption=outcome.caption,
        story=story,
        note=crop.describe(outcome.subject.ground),
    )


def detail_frame(outcome: Outcome, view: View) -> Frame | None:
    """For a construction: the labels where most happens, beside an overview."""
    if (
        (landmarks := outcome.subject.landmarks) is None
        or outcome.problem is None
        or not scales.is_free(view)
    ):
        return None
    wide = scales.overview_crop(outcome.shape, landmarks.span)
    rare = np.any(
        [
            outcome.read(name, wide.slices) >= landmarks.first
            for name in outcome.problem.label_fields
        ],
        axis=0,
    )
    crop = scales.busiest(rare, wide, scales.DETAIL)
    if outcome.focus is not None or crop.scale < 6:
        return None
    overview = insets.overview(rare, landmarks.name, scales.box_of(crop, wide))
    return replace(final_frame(outcome, crop, view), crop=crop, insets=(overview,))


def draw_outcome(outcome: Outcome, view: View) -> Picture:
    edges = has_edges(outcome.problem) or not {"edge_x", "arcs"}.isdisjoint(outcome.fields)
    if (frame := detail_frame(outcome, view)) is not None and frame.crop is not None:
        return picture_of(frame, frame.crop, view.bare, edges)
    crop = resolve(view, outcome.shape, edges, focus=outcome.focus)
    return picture_of(final_frame(outcome, crop, view), crop, view.bare, edges)
