"""One `[[rule]]` section of a problem file.

A rule has `cells` and exactly one *requirement*: `allow` or `forbid` with a list of patterns,
`count` with bounds on how many cells hold a label, or `different`.
"""

import itertools
import math
from typing import Any

import numpy as np

from gridca.problems.builder import Builder
from gridca.problems.formats.locations import located
from gridca.problems.formats.places import Place, parse_places
from gridca.problems.formats.toml_patterns import (
    naming_nanoseconds,
    read_label_set,
    read_named_sets,
    read_pattern_list,
)
from gridca.problems.symmetry import generators
from gridca.support.arrays import Array, whole_number
from gridca.support.errors import InputError

_REQUIREMENTS = ("allow", "forbid", "count", "different")
_BOUNDS = ("times", "at_least", "at_most")
RULE_KEYS = ("name", "cells", "when", "symmetry", *_REQUIREMENTS, *_BOUNDS)

# The keys of a section of the file, with their values, which are still to be checked.
Section = dict[str, Any]


def not_boolean(value: Any) -> Any:
    """The value, unless it is TOML's true or false, which Python would take for 1 or 0."""
    if isinstance(value, bool):
        raise InputError(f"expected a whole number, not {str(value).lower()}")
    return value


def _requirement_of(rule: Section) -> str:
    """The key of the rule's one requirement."""
    requirements = [key for key in _REQUIREMENTS if key in rule]
    if len(requirements) != 1:
        raise InputError(f"a rule needs exactly one of {', '.join(_REQUIREMENTS)}")
    bounds = [key for key in _BOUNDS if key in rule]
    if bounds and "count" not in rule:
        raise InputError(f"`{bounds[0]}` goes with `count`")
    return requirements[0]


def _places_of(builder: Builder, rule: Section) -> list[Place]:
    """The places in the rule's `cells`, or none if it lacks that key."""
    if "cells" not in rule:
        return []
    if isinstance(rule["cells"], list):
        builder.allowance.spend(len(rule["cells"]) * naming_nanoseconds(builder.d))
    return parse_places(rule["cells"], builder.d)


def _allowed_counts(rule: Section, cell_count: int) -> Array:
    """For each count from 0 to `cell_count`, whether it is within all of the rule's bounds."""
    if not any(key in rule for key in _BOUNDS):
        raise InputError("say how many with `times`, `at_least` or `at_most`")
    times = rule.get("times", list(range(cell_count + 1)))
    if not isinstance(times, list):
        times = [times]
    is_allowed = np.zeros(cell_count + 1, bool)
    for count in times:
        is_allowed[whole_number("`times`", not_boolean(count), 0, cell_count)] = True
    least = whole_number("`at_least`", not_boolean(rule.get("at_least", 0)), 0, cell_count)
    most = whole_number("`at_most`", not_boolean(rule.get("at_most", cell_count)), 0)
    is_allowed[:least] = False
    is_allowed[most + 1 :] = False
    return is_allowed


def _allowed_by_count(builder: Builder, places: list[Place], rule: Section) -> Array:
    """The patterns that a `count` rule allows."""
    builder.allowance.spend(15 * math.prod(builder.shape(places)))
    is_allowed = _allowed_counts(rule, len(places))
    # Each place adds an axis in front of the others, which keeps NumPy's inner loop long.
    counts = np.zeros((), np.uint8)
    for place in reversed(places):
        is_counted = read_label_set(builder, rule["count"], builder.labels_at(place))
        counts = np.add.outer(is_counted.view(np.uint8), counts)
    return is_allowed[counts]


def _allowed_if_different(builder: Builder, first: Place, second: Place) -> Array:
    """The pairs of labels at two places whose names differ."""
    first_labels = builder.labels_at(first)
    second_labels = builder.labels_at(second)
    builder.allowance.spend(2 * len(first_labels) * len(second_labels))
    # A node and an edge may have different lists, so a label is sought by its name.
    positions_in_second = [second_labels.positions.get(label, -1) for label in first_labels]
    return np.not_equal.outer(positions_in_second, range(len(second_labels)))


def add_rule(builder: Builder, rule: Section, name: str, default_symmetry: object) -> None:
    """Give the builder the constraints of one rule."""
    requirement = _requirement_of(rule)
    with located("cells"):
        places = _places_of(builder, rule)
    with located("when"):
        conditions = read_named_sets(builder, rule["when"]) if "when" in rule else None
    symmetries = generators(rule.get("symmetry", default_symmetry), builder.d)

    with located(requirement):
        if requirement == "allow":
            places, allowed = read_pattern_list(builder, places, rule["allow"])
            builder.add(name, places, allowed, symmetries, unite=True, when=conditions)
        elif requirement == "forbid":
            places, forbidden = read_pattern_list(builder, places, rule["forbid"])
            builder.add(name, places, ~forbidden, symmetries, when=conditions)
        elif not places:
            raise InputError("the rule needs `cells`")
        elif requirement == "count":
            allowed = _allowed_by_count(builder, places, rule)
            builder.add(name, places, allowed, symmetries, when=conditions)
        else:
            if rule["different"] is not True or len(places) < 2:
                raise InputError("write `different = true` with two or more cells")
            for pair in itertools.combinations(places, 2):
                allowed = _allowed_if_different(builder, *pair)
                builder.add(name, pair, allowed, symmetries, when=conditions)
