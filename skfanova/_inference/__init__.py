"""From a ``Field`` to a p-value, and to where the groups differ."""
