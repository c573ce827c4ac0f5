"""Statistics as functions of arrays, vectorised over a batch of resamples."""
