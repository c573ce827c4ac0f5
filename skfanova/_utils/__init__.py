"""What all layers share, and knows nothing of curves: checks, messages and types."""
