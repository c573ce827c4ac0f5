"""Input validation, grids and group coding."""
