"""Simultaneous confidence bands."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._input.grid import Axis
from .._input.typing import Array
from .envelope import panel_frame

if TYPE_CHECKING:
    from ..plotting import ConfidenceBandDisplay


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceBand:
    """Estimated curves, with a band that covers all the true ones everywhere.

    A fitted test's ``confidence_bands`` builds it.

    Attributes
    ----------
    grid : ndarray of shape (n_points,)
        Where the curves are observed.
    labels : tuple
        One label a curve.
    estimate, lower, upper : ndarray of shape (n_curves, n_points)
        The means or differences and their band, in the units of the data.
    level : float
        The probability that the band covers every curve at every point.
    quantity : str
        ``"mean"`` or ``"difference"``.

    Examples
    --------
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> band = FmaxTest(random_state=0).fit(X, sex).confidence_bands("differences")
    >>> band.labels, band.estimate[0, -1].round(1)
    (('boy - girl',), np.float64(13.9))
    """

    grid: Array
    labels: tuple[Any, ...]
    estimate: Array
    lower: Array
    upper: Array
    level: float
    quantity: str
    _axis: Axis = field(default=Axis(), kw_only=True)

    def to_frame(self) -> Any:
        """Return the band as a table with one row a curve and point.

        Returns
        -------
        pandas.DataFrame
            The columns ``label``, ``grid``, ``estimate``, ``lower`` and ``upper``.
        """
        return panel_frame(self, ("estimate", "lower", "upper"))

    def plot(self, ax: Any = None, **options: Any) -> "ConfidenceBandDisplay":
        """Draw each estimate with its band.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each curve. None makes a new figure.
        **options
            Passed to :meth:`skfanova.plotting.ConfidenceBandDisplay.plot`.

        Returns
        -------
        ConfidenceBandDisplay
            The figure, its axes and its artists.
        """
        from ..plotting import ConfidenceBandDisplay

        return ConfidenceBandDisplay(self).plot(ax, **options)

    def __repr__(self) -> str:
        return (
            f"ConfidenceBand({len(self.labels)} {self.quantity}(s) x "
            f"{len(self.grid)} points, level={self.level:g})"
        )
