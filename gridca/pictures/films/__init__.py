"""Films of a torus, with a frame for each round.

Read `animation.py` first, which sets up a film. A recorder from `recorders.py` watches the rounds.
`frame_maker.py` chooses what each frame shows, and a painter from `painters.py` draws it.
`movies.py` picks the writer for the file's format.
"""
