"""Launching: turning a stencil into something that runs on a backend.

Read `prepare.py` first, which chooses between two ways. For CUDA and OpenCL, `codegen.py` writes a
kernel around the C statements of `expressions.py`. For NumPy, `interpreter.py` evaluates the
stencil with the operations of `arithmetic.py`, on the parts of the torus that `slabs.py` lays out.
"""
