"""Checks of what users bring, and its way into a ``Sample``."""
