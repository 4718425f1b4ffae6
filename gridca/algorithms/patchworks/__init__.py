"""The LOCAL algorithm that a patchwork gives.

docs/proofs/patchworks.md describes and proves it. The code here uses that page's words, and cites
its lemmas by number, so read the page first, and then `cut_and_fill.py`, which is the algorithm as
a whole. `constants.py` has the sizes, `cut_by_rules.py` and `cut_by_lists.py` are two ways to find
the cut, `streets.py` and `filling.py` place the patches, and `zoom.py` films a run.
"""
