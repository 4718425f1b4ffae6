"""The constructions of the paper, as rules on the engine, one to a file.

Read `gap_filling.py` (Section 4) first. It is the shortest, and has the shape of most others: find
anchors, and then finish in a constant number of rounds. Read `conflicts.py` before
`four_colouring.py` (Section 8) and `edge_colouring.py` (Section 10), which both use it.
docs/reference/constructions.md says where each construction departs from the paper.
"""
