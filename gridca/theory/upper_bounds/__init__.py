"""upper_bounds."""
