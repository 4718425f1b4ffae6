"""Temporary, like workbench.py: import these from `rounds` and `stages`."""

from gridca.engine.rounds import ending_in
from gridca.engine.stages import Stage

__all__ = ["Stage", "ending_in"]
