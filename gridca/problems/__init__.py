"""What is to be solved: locally checkable labelling (LCL) problems on the grid.

Read `model.py` first, which defines a problem, and then `loading.py`, which turns a name, a file or
a graph into one. The named problems are listed in `catalogue.py`, and `formats/` reads the files.
Both state rules, which `builder.py` turns into the model's constraints. `machines.py` and
`turing_problem.py` make the problem of a Turing machine.
"""
