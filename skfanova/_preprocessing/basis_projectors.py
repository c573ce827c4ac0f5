"""Projectors on Fourier, B-spline and Legendre bases."""

from .._utils.typing import Array
from .bases import fourier_basis, legendre_basis, spline_basis, spline_constant
from .projector import BasisProjector

_SHARED = """Parameters
    ----------
    n_basis : int or {{"bic", "ebic", "aic", "aicc"}}, default="bic"
        The number of basis functions, or the criterion by which each curve chooses one.
    min_basis : int, default=None
        The smallest number searched; None is {smallest}, or less for very short curves.
    max_basis : int, default=101
        The largest number searched. The search also stays below a curve's number of
        observed points, and skips bases that those points determine poorly.
    common : {{"mode", "min", "max", "mean"}}, default="mode"
        How the curves' choices become one. Ties go to the smaller number.
    domain : (float, float), default=None
        {domain}
    {{grid}}

    Attributes
    ----------
    n_basis_ : int or tuple of int
        The number of basis functions; one for each channel if X is 3-D.
    domain_ : (float, float)
        The interval on which the basis is orthonormal.
    {{input_attributes}}"""

_RANGE = "The interval of the basis; by default the range of the grid."
_PERIOD = """One period of the basis. By default the range of the grid and half a step
        at each end, so that the period of 365 daily values is 365."""


class FourierProjector(BasisProjector):
    __doc__ = f"""Represent periodic curves by their Fourier coefficients.

    The basis is the constant, then a sine and a cosine of each frequency, so a search
    tries odd sizes. It is orthonormal: the Euclidean distance between coefficients is
    the L2 distance between the fitted curves. Each curve is fitted by least squares at
    its observed points; NaN marks a gap.

    {_SHARED.format(smallest=3, domain=_PERIOD)}

    Examples
    --------
    >>> from skfanova import FourierProjector
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, _ = load_canadian_weather(return_X_y=True)
    >>> projector = FourierProjector(max_basis=21).fit(X)
    >>> projector.n_basis_
    7
    >>> projector.inverse_transform(projector.transform(X)).shape
    (35, 365)
    """

    _basis = staticmethod(fourier_basis)
    _periodic = True


class BSplineProjector(BasisProjector):
    __doc__ = f"""Represent curves by their coefficients in a cubic spline basis.

    The B-splines have evenly spaced knots and are whitened by their Gram matrix: the
    Euclidean distance between coefficients is the L2 distance between the fitted
    curves. Fewer than four functions span the polynomials of lower degree. Each curve
    is fitted by least squares at its observed points; NaN marks a gap. Bases of
    different sizes are not nested, so all channels use the largest size chosen.

    {_SHARED.format(smallest=4, domain=_RANGE)}

    Examples
    --------
    >>> from skfanova import BSplineProjector
    >>> from skfanova.datasets import load_growth
    >>> growth = load_growth()
    >>> BSplineProjector(n_basis=8, grid=growth.grid).fit_transform(growth.data).shape
    (93, 8)
    """

    _basis = staticmethod(spline_basis)
    _nested = False
    _default_min_basis = 4

    def _constant(self, size: int) -> Array:
        return spline_constant(size)


class LegendreProjector(BasisProjector):
    __doc__ = f"""Represent curves by their coefficients in Legendre polynomials.

    K functions span the polynomials of degree below K. They are orthonormal: the
    Euclidean distance between coefficients is the L2 distance between the fitted
    curves. Each curve is fitted by least squares at its observed points; NaN marks a
    gap.

    {_SHARED.format(smallest=3, domain=_RANGE)}

    Examples
    --------
    >>> import numpy as np
    >>> from skfanova import LegendreProjector
    >>> grid = np.linspace(0, 1, 50)
    >>> LegendreProjector(grid=grid).fit([grid**4, 1 - grid**4]).n_basis_
    5
    """

    _basis = staticmethod(legendre_basis)
