"""Tracing: calling a rule once on symbolic values, to learn what it reads and computes.

Read `operations.py` and `values.py` first, for the graph that a rule builds as it runs. `nodes.py`
has what a rule is called with, `ops.py` and `draws.py` have what it may call, and `calls.py` makes
the call. The result is a stencil (`stencils.py`). `randomness.py`, `plain_rules.py` and
`snapshots.py` look into a rule's code, to catch Python's own randomness and to tell whether an
earlier trace still holds.
"""
