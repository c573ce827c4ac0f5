"""Checks of what a test assumes of the curves."""
