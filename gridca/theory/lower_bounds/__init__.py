"""lower_bounds."""
