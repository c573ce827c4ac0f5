"""From a ``Hypothesis`` to a ``Field``: a statistic with its resamples."""
