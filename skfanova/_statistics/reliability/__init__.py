"""How well curves repeat: variance components, ICC, and limits of agreement."""
