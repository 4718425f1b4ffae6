"""The rotations and reflections of the grid, and what they do to the places that a rule reads.

The *image* of a list of places under a symmetry is the list of the moved places. Its *orbit* is
all its images under the symmetries that can be composed from some *generators*.
"""

from collections.abc import Sequence
from typing import NamedTuple

from gridca.problems.formats.places import Place
from gridca.support.arrays import Offset
from gridca.support.errors import InputError, TooLargeError

# This bounds an orbit, as the d-dimensional grid has 2^d · d! symmetries.
MAX_IMAGES = 400


class SignedAxis(NamedTuple):
    """An array axis, taken forwards (with the sign 1) or backwards (with -1)."""

    axis: int
    sign: int


# A symmetry says, for each coordinate of the image, where in the original it comes from.
Symmetry = tuple[SignedAxis, ...]


def _identity(d: int) -> list[SignedAxis]:
    return [SignedAxis(axis, 1) for axis in range(d)]


def _quarter_turn(d: int, axis: int) -> Symmetry:
    """The turn by a right angle in the plane of this axis and the next."""
    sources = _identity(d)
    sources[axis] = SignedAxis(axis + 1, 1)
    sources[axis + 1] = SignedAxis(axis, -1)
    return tuple(sources)


def _reflection(d: int, axis: int) -> Symmetry:
    """The reflection that reverses this axis."""
    sources = _identity(d)
    sources[axis] = SignedAxis(axis, -1)
    return tuple(sources)


def generators(names: object, d: int) -> list[Symmetry]:
    """The generators for a name or a list of names.

    `rotate` gives the quarter turns, and `reflect` gives the reflection of each axis.
    """
    listed = names if isinstance(names, list | tuple) else [names]
    found: list[Symmetry] = []
    for name in dict.fromkeys(map(str, listed)):
        word = name.lower()
        if word in ("rotate", "rotation", "rotations"):
            found += [_quarter_turn(d, axis) for axis in reversed(range(d - 1))]
        elif word in ("reflect", "reflection", "reflections"):
            found += [_reflection(d, axis) for axis in reversed(range(d))]
        else:
            raise InputError(f"unknown symmetry {name!r}: choose rotate, reflect or a list of both")
    return list(dict.fromkeys(found))


def _moved_offset(offset: Offset, symmetry: Symmetry) -> Offset:
    return tuple(sign * offset[axis] for axis, sign in symmetry)


def _moved_place(place: Place, symmetry: Symmetry) -> Place:
    offset = _moved_offset(place.offset, symmetry)
    if not place.is_edge:
        return Place(offset)
    return Place(offset, _moved_offset(place.towards, symmetry))


def orbit(places: Sequence[Place], symmetries: Sequence[Symmetry]) -> list[tuple[Place, ...]]:
    """Every image of `places` under the group that the symmetries generate, the original first."""
    images = [tuple(places)]
    seen = set(images)
    # This is a breadth-first search: the loop also visits the images that it appends.
    for current in images:
        for symmetry in symmetries:
            image = tuple(_moved_place(place, symmetry) for place in current)
            if image not in seen:
                seen.add(image)
                images.append(image)
        if len(images) > MAX_IMAGES:
            raise TooLargeError(
                f"the symmetry makes more than the limit of {MAX_IMAGES} images of the rule"
            )
    return images
