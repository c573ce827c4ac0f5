"""The front door: its estimator and its own plots."""
