"""The error models, one a file. ``choice.py`` picks one for a hypothesis."""
