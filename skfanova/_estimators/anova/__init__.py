"""The front door: its estimator, its results, and how they are put into words."""
