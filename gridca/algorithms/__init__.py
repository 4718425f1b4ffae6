"""All that runs on a torus: S_k, tables, patchworks, the paper's constructions and the classics.

Read `listing.py` first, for what there is, and `classics/luby.py` for a whole algorithm in one
file. `method.py` is an algorithm as a run takes it, and shows how to add one. `settings.py` is what
an algorithm says about its runs: their JSON keys, their pictures and their replay.

`choosing.py` turns the user's arguments into a method, which by default `by_class.py` picks. Every
run starts from `ids.py` and ends in `verifier.py`.
"""
