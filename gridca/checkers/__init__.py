"""The checkers, which confirm a certificate without trusting the search that made it.

They import only `problems/` and `support/`, and share no mathematics with the searches. A search
may build their dataclasses, but a certificate is always confirmed from its JSON: `read` turns the
JSON into typed values and tests their types and ranges, and `check` follows the proof on those.

Start with `claims.py`, and then `arguments.py`, which lists the kinds of argument. For lower
bounds, go on to `patterns.py`, `cell_set_arguments.py` and `steps/`. All estimates of time and
memory are in `costs.py`. docs/reference/certificates.md describes the format.
"""
