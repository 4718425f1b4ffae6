"""Temporary: the old home of what is in `tiles.py` and `cycle_graphs.py`."""

from gridca.pictures.cycle_graphs import MAX_STATES, draw_cycle_graph
from gridca.pictures.tiles import draw_table

__all__ = ["MAX_STATES", "draw_cycle_graph", "draw_table"]
