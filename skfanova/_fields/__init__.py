"""A ``Field`` is a pointwise statistic with its resamples. Here are their formulas."""
