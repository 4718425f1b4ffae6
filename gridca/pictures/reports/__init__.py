"""Verdicts as self-contained pages."""
