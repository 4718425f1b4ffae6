"""Frames, and how they are painted: stills, films, plots and reports.

This is a toolbox that knows no algorithm. Read `frame.py` first, for what one picture holds, and
then `presentation.py`, for what an algorithm can say about its runs.
"""
