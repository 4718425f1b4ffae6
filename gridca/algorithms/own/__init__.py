"""Users' own algorithms: loading them, running them as methods, and telling when they have changed.

Read `functions` first, which turns a function of a torus into a method. `python_files` loads such
a function from `mine.py:name`. Stored results are reused only for the same algorithm, as judged by
`fingerprints`, with the help of `object_parts`, `libraries` and `file_reads`.
"""
