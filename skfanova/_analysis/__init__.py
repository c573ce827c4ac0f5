"""The steps of an analysis in their order, and what they found."""
