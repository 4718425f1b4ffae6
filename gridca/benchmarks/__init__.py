"""The benchmark, which checks a device against NumPy and then times it.

The benchmark has *sections*. A section is a function that takes a `Bench`, which names the device,
and yields `Figure`s. Read `bench.py` first for these two, and then `report.py`, which lists the
sections and runs them. `portable/` holds what is measured in child processes.

The *main job* is what most sections time or compare with: 4-colouring a 4096 × 4096 torus, from
making the IDs to having the verified labels on the host.
"""
