"""The statistics of independent units with gaps. Each point has a fit of its own.

Without a gap they are those of ``moderated``, ``hotelling.py`` and ``squares.py``.
"""
