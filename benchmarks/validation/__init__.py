"""The simulations behind the validation page."""
