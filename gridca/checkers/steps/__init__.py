"""The steps of a proof by cases."""
