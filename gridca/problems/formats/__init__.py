"""The file formats of problems.

Read `toml_format.py` first: it reads gridca's own problem file, with the help of `toml_rules.py`
and `toml_patterns.py`, and `toml_writing.py` writes one. `places.py` reads the names of cells.
`round_eliminator.py` and `line_formats.py` read the files of other tools, and `lists/` reads graphs
and Wang tiles. `stored.py` has the JSON form in which gridca's results carry their problem.
"""
