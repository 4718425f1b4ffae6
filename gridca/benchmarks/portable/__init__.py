"""What the benchmark measures in child processes. Read `measurements.py` first.

A child may run this code with an earlier gridca, to compare the two. That gridca has another
version of this folder or none, so the child imports the folder as a package of its own, `portable`.
Hence two rules hold here:

- The modules import each other by relative imports.
- They use only what every release of gridca has, and `releases.py` finds the modules that have
  moved.
"""
