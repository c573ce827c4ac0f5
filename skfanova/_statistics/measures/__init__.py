"""Numbers that are read off a mean curve."""
