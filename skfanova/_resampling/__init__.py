"""Resampling schemes, the batch runner and p-values."""
