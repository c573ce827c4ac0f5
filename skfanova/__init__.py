"""Functional ANOVA for scikit-learn."""

from ._preprocessing import (
    FPCA,
    BSplineProjector,
    CurveResampler,
    FourierProjector,
    LegendreProjector,
    LocalPolynomialSmoother,
    PowerSpectrum,
    RandomProjector,
    SplineSmoother,
    from_long,
)

__version__ = "0.1.0"

__all__ = [
    "FPCA",
    "BSplineProjector",
    "CurveResampler",
    "FourierProjector",
    "LegendreProjector",
    "LocalPolynomialSmoother",
    "PowerSpectrum",
    "RandomProjector",
    "SplineSmoother",
    "from_long",
]
