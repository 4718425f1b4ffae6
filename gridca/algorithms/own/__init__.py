"""Users' own algorithms: loading them, running them as methods, and telling when they have changed.

Read `functions.py` first, which turns a function of a torus into a method. `python_files.py` loads
such a function when a user names it as `mine.py:name`. Stored results are reused only for the same
algorithm. `fingerprints.py` judges that, with the help of `object_parts.py`, `libraries.py` and
`file_reads.py`.
"""
