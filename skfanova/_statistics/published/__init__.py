"""The statistics and laws of the named tests that are no pointwise F or t."""
