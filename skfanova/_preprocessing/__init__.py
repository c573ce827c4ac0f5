"""Transformers: projectors, principal components, smoothers and resampling."""

from .basis_projectors import BSplineProjector, FourierProjector, LegendreProjector
from .fpca import FPCA
from .local_polynomial import LocalPolynomialSmoother
from .long_format import from_long
from .random_projector import RandomProjector
from .registration import ElasticRegistration
from .resampler import CurveResampler
from .spectrum import PowerSpectrum
from .spline_smoother import SplineSmoother

__all__ = [
    "FPCA",
    "BSplineProjector",
    "CurveResampler",
    "ElasticRegistration",
    "FourierProjector",
    "LegendreProjector",
    "LocalPolynomialSmoother",
    "PowerSpectrum",
    "RandomProjector",
    "SplineSmoother",
    "from_long",
]
