"""Most of the public functions, which the commands call too. Users import them from `gridca`.

Each checks its arguments, hands the work to the layers below, and writes the files that were asked
for. Read `running.py` first, for `run`, and then `verifying.py` and `classifying.py`.
`synthesis.py` finds tables. `constructions.py` and `row_sums.py` serve single sections of the
paper. `drawing.py` has `draw`, which leaves saved runs to `replaying.py`. `reporting.py` runs a
table for the report of `classify`. `gridca/__init__.py` says where the other public names live.
"""
