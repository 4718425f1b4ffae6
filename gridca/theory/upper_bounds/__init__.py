"""The searches for proofs that a problem can be solved in O(log* n) rounds.

There are three kinds of proof. Read `patchwork.py` first: it searches for twelve labelled
rectangles that fit together, and `patchwork_proofs.py` holds them once a checker has confirmed
them. `constructions.py` searches for a local map from one of the paper's two colourings. Both keep
their outcomes with `cached_search.py`. The third kind is a table, which `tables.py` gets from the
search in `theory/synthesis/`.
"""
