"""What is computed from a hypothesis and its error model."""
