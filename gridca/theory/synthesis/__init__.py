"""Synthesis of the table A′ in the normal form A′ ∘ S_k (Section 7 of the paper).

S_k picks the *anchors*, a maximal independent set of the k-th power of the grid. Each node then
looks at a *window* around itself. The pattern of anchors that it sees is a *tile*, and the *table*
gives an output for each tile. Synthesis finds a table in three steps, which are best read in order:

1. `tiles.py` lists the tiles of a window, with the test in `extension.py` (Appendix A.1).
2. `graph.py` finds which tiles nearby nodes can see at once.
3. `tile_labelling.py` labels the tiles, through `encoding.py` and `sat_solvers.py`.

`one_window.py` takes these steps for one k and window, `exploration.py` chooses which to try next,
and `search.py` is the entry point. `table.py` holds the result and its file. `lattices.py`,
`cliques.py` and `local_search.py` are shortcuts for three or more dimensions. Tiles are held as
the bit sets of `bitsets.py`.
"""
