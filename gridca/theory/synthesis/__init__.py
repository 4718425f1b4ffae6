"""Synthesis of the table A′: tiles, the neighbourhood graph, SAT and algorithm files."""
