"""Displays: each keeps its ``figure_``, its axes and its artists."""
