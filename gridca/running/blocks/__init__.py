"""Tori larger than one device: independent blocks, on this machine or on Dask, and Zarr output."""
