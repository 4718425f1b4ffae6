"""The one walk through all that a function reaches."""

import functools

import numpy as np

from gridca.support.bytecode import Chain, Import, Subscript, chains_by_line, references_of
from gridca.support.closures import members_of, reach_of, walk

SETTING = 1


def test_a_function_reaches_its_closure_globals_and_defaults():
    held = "held"

    def function(first="default", *, second="keyword"):
        return lambda: (held, len(SETTING))

    reach = reach_of(function)
    assert reach.values() == ["held", SETTING, "default", "keyword"]
    assert reach.references.global_names == ("SETTING", "len")
    assert reach.is_complete


def test_a_reach_says_when_it_is_incomplete():
    def importing():
        def inner():
            from os import path

            return path

    def with_attribute():
        pass

    def too_early():
        return later

    with_attribute.setting = 1
    assert references_of(importing.__code__).imports == (Import("os", 0, ("path",)),)
    for function in (importing, with_attribute, too_early):
        assert not reach_of(function).is_complete
    later = 1
    assert reach_of(too_early).is_complete


def test_dotted_names_and_chains():
    def function(settings):
        return np.random.rand, settings["rng"].integers

    code = function.__code__
    assert references_of(code).dotted_names == (("np", ["random", "rand"]),)
    assert chains_by_line(code)[code.co_firstlineno + 1] == [
        Chain("np", ["random", "rand"]),
        Chain("settings", [Subscript("rng"), "integers"]),
    ]


def test_the_members_of_mappings_and_partials():
    assert members_of({"a": 1, "b": 2}) == ["a", 1, "b", 2]
    assert members_of(functools.partial(pow, 2, mod=5)) == [pow, (2,), {"mod": 5}]


def test_a_walk_is_depth_first_and_knows_the_holders():
    inner = [2, []]
    root = [1, inner, 3]
    visits = []

    def visit(thing, holders):
        visits.append((thing, list(holders)))
        return thing if isinstance(thing, list) else ()

    walk(root, visit)
    assert visits == [
        (root, []),
        (1, [root]),
        (inner, [root]),
        (2, [root, inner]),
        ([], [root, inner]),
        (3, [root]),
    ]
