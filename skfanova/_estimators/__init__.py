"""The scikit-learn shells: check parameters, call the steps, publish a result."""
