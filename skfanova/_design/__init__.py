"""From a ``Sample`` to a ``Hypothesis``. Designs differ only here."""
