"""Reading the lists that `hom:` and `wang:` take: the edges of a graph, and Wang tiles.

Such a list may be typed, or be in a file that does not say what format it has. So the readers try
every *reading* that the text could have, and refuse a text for which two readings disagree.

Read `readings.py` first, and then `sources.py`, which is the way in. It leads to `graph_reading.py`
and `wang_reading.py`, which make the values in `graph.py` and `wang_tiles.py`. Both drop comments
with `content.py`, and then split the text into the rows of `rows.py`: `grammar.py` does that for a
typed list, and `columns.py` for a file with one row on each line.
"""
