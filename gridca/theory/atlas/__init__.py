"""Classifying whole families of problems at once."""
