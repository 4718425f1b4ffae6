"""Devices: arrays, compiling and launching. No other package names a backend."""
