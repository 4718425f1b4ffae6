"""Helpers that every layer may import. They know nothing of problems or algorithms.

Read `errors` first, then `geometry` and `windows`, which define the terms for the grid. `files/`
reads and writes all files, and `processes/` runs searches in child processes. `allowance` bounds
the work that a file can ask for. `callers`, `bytecode` and `closures` look into users' code.
"""
