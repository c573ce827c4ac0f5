"""Transformers: projectors, principal components, smoothers and resampling."""

from .basis_projectors import BSplineProjector, FourierProjector, LegendreProjector
from .random_projector import RandomProjector

__all__ = [
    "BSplineProjector",
    "FourierProjector",
    "LegendreProjector",
    "RandomProjector",
]
