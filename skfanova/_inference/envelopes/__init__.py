"""Global envelopes: orderings of curves, and the bands that they give."""
