"""Frames, and how they are painted: stills, films, plots and reports.

This is a toolbox that knows no algorithm. Read `frame.py` first, for what one picture holds, and
then `presentation.py`, for what an algorithm can say about its runs.

A picture of a torus is made in four steps. `view.py` chooses the nodes to show. Their values
become a frame, for example in `finished_runs.py`. `layout.py` and `panels.py` paint the frame on a
canvas. Finally `stills.py`, or a writer in `films/`, turns the canvas into a file.
"""
