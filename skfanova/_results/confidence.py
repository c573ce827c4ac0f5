"""Simultaneous confidence bands."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._input.domain import Domain
from .._input.line import Axis
from .._input.typing import Array
from .envelope import count_points, panel_frame

if TYPE_CHECKING:
    from ..plotting import ConfidenceBandDisplay, MapDisplay


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceBand:
    """Estimated curves, with a band that covers all the true ones everywhere.

    A fitted test's ``confidence_bands`` builds it. For images and volumes, their shape
    stands in the place of ``n_points``. At masked points the curves are NaN.

    Attributes
    ----------
    grid : ndarray of shape (n_points,), or Grid
        Where the curves are observed; a Grid if there are several axes.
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

    grid: Any
    labels: tuple[Any, ...]
    estimate: Array
    lower: Array
    upper: Array
    level: float
    quantity: str
    _axis: Axis = field(default=Axis(), kw_only=True)
    _domain: Domain | None = field(default=None, kw_only=True)
    _channels: tuple[Any, ...] = field(default=(), kw_only=True)

    def to_frame(self) -> Any:
        """Return the band as a table with one row a curve and point.

        Returns
        -------
        pandas.DataFrame
            The columns ``label``, ``grid``, ``estimate``, ``lower`` and ``upper``.
        """
        return panel_frame(self, ("estimate", "lower", "upper"))

    def plot(
        self, ax: Any = None, **options: Any
    ) -> "ConfidenceBandDisplay | MapDisplay":
        """Draw each estimate with its band.

        Images, volumes and dozens of channels are drawn as maps.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each curve. None makes a new figure.
        **options
            Passed to :meth:`skfanova.plotting.ConfidenceBandDisplay.plot`.

        Returns
        -------
        ConfidenceBandDisplay or MapDisplay
            The figure, its axes and its artists.
        """
        from ..plotting._choice import band_display

        return band_display(self, ax).plot(ax, **options)

    def __repr__(self) -> str:
        return (
            f"ConfidenceBand({len(self.labels)} {self.quantity}(s) x "
            f"{count_points(self)} points, level={self.level:g})"
        )
