"""Findings and results in words: summaries, prose and HTML. Nothing is computed."""
