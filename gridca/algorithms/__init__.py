"""All that runs on a torus: S_k, tables, patchworks, the paper's constructions and the classics.

Read `listing.py` first, for what there is, and `classics/luby.py` for a whole algorithm in one
file. `method.py` is an algorithm as a run takes it, and `settings.py` is what it says about its
runs: their JSON keys, their pictures and their replay.
"""
