"""Images of a list of places under the rotations and reflections of the grid."""

from collections.abc import Sequence
from typing import Any

from gridca.problems.formats.places import Place
from gridca.support.arrays import Offset
from gridca.support.errors import InputError, TooLargeError

MAX_IMAGES = 400

# A symmetry lists, for each array axis of the image, the source axis and its sign.
Symmetry = tuple[tuple[int, int], ...]


def generators(names: Any, d: int) -> list[Symmetry]:
    """`rotate` gives the quarter turns; `reflect` gives the mirror image in each axis."""
    identity = [(axis, 1) for axis in range(d)]
    found: list[Symmetry] = []
    for name in dict.fromkeys(map(str, names if isinstance(names, list | tuple) else [names])):
        word = name.lower()
        if word in ("rotate", "rotation", "rotations"):
            for a in reversed(range(d - 1)):
                found.append((*identity[:a], (a + 1, 1), (a, -1), *identity[a + 2 :]))
        elif word in ("reflect", "reflection", "reflections"):
            found += [(*identity[:a], (a, -1), *identity[a + 1 :]) for a in reversed(range(d))]
        else:
            raise InputError(f"unknown symmetry {name!r}: choose rotate, reflect or a list of both")
    return list(dict.fromkeys(found))


def _move(offset: Offset, symmetry: Symmetry) -> Offset:
    return tuple(sign * offset[axis] for axis, sign in symmetry) if offset else ()


def image(place: Place, symmetry: Symmetry) -> Place:
    return Place(_move(place.offset, symmetry), _move(place.towards, symmetry))


def orbit(places: Sequence[Place], symmetries: Sequence[Symmetry]) -> list[tuple[Place, ...]]:
    """Every image of `places` under the group, the original first."""
    images = [tuple(places)]
    seen = set(images)
    for current in images:
        for symmetry in symmetries:
            if (moved := tuple(image(place, symmetry) for place in current)) not in seen:
                seen.add(moved)
                images.append(moved)
        if len(images) > MAX_IMAGES:
            raise TooLargeError(
                f"the symmetry makes more than the limit of {MAX_IMAGES} images of the rule"
            )
    return images
