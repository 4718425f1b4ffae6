"""Films of a torus, a frame for each round.

`animation.py` records the rounds. `frame_maker.py` chooses what each frame shows, and a painter
from `painters.py` draws it. `movies.py` picks the writer for a file's format.
"""
