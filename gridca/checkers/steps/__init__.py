"""The steps of a proof by cases, each in a file with its data, its JSON and its check.

Suppose that an algorithm takes o(n) rounds on the torus of a large prime side n, and let P be the
set of patterns that it outputs. A step replaces a superset of P by smaller sets, its *cases*, one
of which still contains P. A proof is a tree of steps in which no case is left open, so there is no
such algorithm. Two steps change what P means: after `growth` it is on a larger cell set, and after
`cover` it belongs to a new algorithm, which outputs more. See docs/proofs/lower-bounds.md.

Read `step.py` first, and then `exclusion.py`, the simplest step that narrows anything down.

A new step is a subclass of `Step` that is listed in `registry.py`. It also needs a search in
`theory/lower_bounds/cases.py`, a drawing in `pictures/reports/steps.py`, and an entry in
`theory/explaining.py`. A test fails while the drawing or the entry is missing.
"""
