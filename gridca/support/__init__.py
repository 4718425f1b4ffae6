"""Helpers that every layer may import. They know nothing of problems or algorithms.

Read `errors.py` first, and then `geometry.py` and `windows.py`, which define the terms for the
grid. `files/` reads and writes files, and `processes/` runs searches in child processes.
`allowance.py` bounds the work that a file can ask for. `callers.py`, `bytecode.py` and
`closures.py` look into users' code.
"""
