"""Reading the lists that `hom:` and `wang:` take: the edges of a graph, and Wang tiles.

Start with `graphs.py` or `tiles.py`. Each tries every reading that a text could have, and `readings.py` refuses a
text that has two. `grammar.py` reads gridca's own inline form, and `columns.py` a file with a row on each line.
"""
