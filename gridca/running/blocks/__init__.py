"""Running a torus that is too large for one device, in pieces that are called *blocks*.

After T rounds a node knows nothing beyond distance T. So a block can be run on its own, together
with a *halo* of width T around it. The labels go to a *store*, which is a folder in Zarr's format.

Read `executor.py` first, which directs the whole run, and then `block_work.py`, which runs one
block. `partition.py` has the geometry, and `records.py` adds up the blocks' figures. `stores.py`,
`journal.py` and `zarr_arrays.py` write and check a store, and `stored_runs.py` verifies and draws
one. The manual's page is docs/reference/blocks.md.
"""
