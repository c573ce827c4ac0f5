"""Whether one new curve is like some reference curves."""

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from .._analysis.rows import UsedRows, fault_of_values
from .._inference.conformal import FEWEST_REFERENCES, Norm
from .._input.conversion import published_grid
from .._input.curves import as_curves, check_curves, check_width, read_curves
from .._input.groups import Groups
from .._input.line import COEFFICIENTS
from .._input.masks import indexes_of
from .._input.sample import check_channel_names
from .._input.tables import own_labels, refuse_other_labels, row_labels
from .._preprocessing.base import refuse_transposed, require_grid, with_channels
from .._results.envelope import Envelope
from .._results.panels import placed
from .._utils.docs import documented
from .._utils.limits import check_memory
from .._utils.messages import listing, warn
from .._utils.params import check_fraction, fitting
from .._utils.typing import Array

_INFINITE = "Infinite band: too few references"


@documented
class NormativeBand(OutlierMixin, BaseEstimator):
    """Tell whether a new curve is normal, and where it is not, from reference curves.

    A new curve from the same population stays between ``lower_`` and ``upper_``, at all
    points and in all channels at once, with probability at least ``1 - alpha``. That
    holds for any number of references and any distribution, if they are independent:
    give one curve for each person. At 5 % it takes 19. All of them serve both to shape
    the band and to set its width. So ``fit_predict`` hardly flags any of them; to
    screen the references, see ``reference_scores_``.

    NaN marks a gap, and a curve is judged where it is observed. The guarantee then
    holds for new curves with as many gaps as the references have, or more; a complete
    one leaves the band somewhat more often. Where fewer than three references are
    observed, the band is infinite.

    Parameters
    ----------
    alpha : float, default=0.05
        The largest chance that a normal curve leaves the band.
    {grid}
    {channel_names}

    Attributes
    ----------
    center_, lower_, upper_ : ndarray in the shape of one curve
        The references' mean, and the band: that ± one multiple of their standard
        deviation, which is taken to be at least 5 % of its usual size in the channel.
        The band is infinite if there are too few references.
    reference_scores_ : ndarray of shape (n_references,)
        Each reference's largest distance from the others, in standard deviations. The
        largest few set the width, so look at any that stands out.
    offset_ : float
        Minus the multiple: ``decision_function`` is ``score_samples - offset_``.
    {input_attributes}

    References
    ----------
    Diquigiovanni, Fontana and Vantini (2022). Conformal prediction bands for
    multivariate functional data. Journal of Multivariate Analysis 189, 104879.

    Examples
    --------
    >>> from skfanova import NormativeBand
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> girls = NormativeBand().fit(X[sex == "girl"])
    >>> girls.predict(X[sex == "boy"][:3])
    array([-1,  1,  1])
    """

    def __init__(
        self, alpha: float = 0.05, *, grid: Any = None, channel_names: Any = None
    ) -> None:
        self.alpha = alpha
        self.grid = grid
        self.channel_names = channel_names

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the band.

        Parameters
        ----------
        X : array-like of shape (n_references, [n_channels,] n_points)
            The reference curves.
        y : None
            Ignored: pass the normal curves alone.

        Returns
        -------
        self
            The fitted band.
        """
        with fitting(self):
            alpha = self._alpha = check_fraction("alpha", self.alpha)
            values = check_curves(self, X, ndim=(2, 3), allow_nan=True, grid=self.grid)
            refuse_transposed(values, grid=self.grid, y=y)
            _check_references(values)
            _, domain, names, *_ = read_curves(X, values, self.grid)
            names = names if self.channel_names is None else self.channel_names
            names = check_channel_names(names, with_channels(values).shape[1])
            self._domain, self._own_grid = domain, self.grid is None
            self._channels = tuple(names) if values.ndim == 3 else ()
            found = self._reference = Norm.of(with_channels(values), domain.weights)
            self.offset_ = -found.critical_value(alpha)
            half_width = -self.offset_ * found.spread
            centre = np.nan_to_num(found.centre)
            self.center_, self.lower_, self.upper_ = (
                domain.unfold(curve.reshape(values.shape[1:]))
                for curve in (
                    found.centre.copy(),
                    centre - half_width,
                    centre + half_width,
                )
            )
            self.reference_scores_ = found.scores.copy()
            self.grid_, self._labels = published_grid(domain), own_labels(X)
        everyone = Groups.numbered(np.zeros(len(values), dtype=np.intp))
        used = UsedRows.plain(values, everyone, row_labels(X))
        if (fault := fault_of_values(used, None)) is not None:
            warn(fault)
        elif len(found.strays):
            warn(
                f"The reference(s) in row {listing(found.strays)} lie far from all the "
                "others at most points, as a curve in other units does, and make the "
                "band useless. Correct them, or leave them out."
            )
        if math.isinf(self.offset_):
            warn(
                f"With {len(values)} reference curves no p-value is below "
                f"{1 / (len(values) + 1):.3g}, so the band is infinite and every curve "
                f"counts as normal. At alpha={alpha:g} it takes "
                f"{math.ceil(1 / alpha - 1 - 1e-9)}; add curves, or raise alpha."
            )
        return self

    def score_samples(self, X: Any) -> Array:
        """Return minus each curve's largest distance from ``center_``.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            New curves.

        Returns
        -------
        ndarray of shape (n_curves,)
            In standard deviations of the references; the lower, the less normal.
        """
        curves = self._check_input(X)
        return -self._reference.distances(curves).max(axis=(1, 2))

    def decision_function(self, X: Any) -> Array:
        """Return how far each curve stays inside the band.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            New curves.

        Returns
        -------
        ndarray of shape (n_curves,)
            In standard deviations; negative for a curve that leaves it.
        """
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> Array:
        """Say which curves stay inside the band.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            New curves.

        Returns
        -------
        ndarray of int, shape (n_curves,)
            1 for those, and -1 for curves that leave it.
        """
        return np.where(self.score_samples(X) < self.offset_, -1, 1)

    def pvalues(self, X: Any) -> Array:
        """Return each curve's p-value: at most ``alpha`` if it leaves the band.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            New curves. The references themselves would get too large a p-value.

        Returns
        -------
        ndarray of shape (n_curves,)
            Each stands alone, and is at least 1 / (1 + n_references).
        """
        scores = -self.score_samples(X)
        return self._reference.pvalues(scores)

    def envelope(self, X: Any) -> Envelope:
        """Show where new curves leave the band.

        Parameters
        ----------
        X : array-like of shape ([n_curves,] [n_channels,] n_points)
            One new curve, or several.

        Returns
        -------
        Envelope
            A panel for each curve and channel, with ``regions()`` and ``plot()``.
            Curves are labelled by a table's index, or by position. Their p-values are
            not adjusted for each other, and ``pvalue`` is the smallest.
        """
        check_is_fitted(self)
        if hasattr(X, "to_frame") and hasattr(X, "iloc"):  # a row of a table
            X = X.to_frame().T
        elif hasattr(X, "dims") and X.ndim == self.center_.ndim:
            X = X.expand_dims("_curve")
        elif np.ndim(X) == self.center_.ndim and not hasattr(X, "columns"):
            X = np.asanyarray(X)[None]
        curves, found, domain = self._check_input(X), self._reference, self._domain
        names = next(iter(indexes_of(X)), None)
        names = [f"curve {n}" for n in range(len(curves))] if names is None else names
        labels = [f"{a}, {b}" for a in names for b in self._channels] or names
        distances = found.distances(curves).reshape(-1, len(domain))
        pvalues, shape = found.pvalues(distances.max(axis=1)), (-1, *domain.shape)
        central, lower, upper = (
            np.tile(curve.reshape(shape), (len(curves), *[1] * len(domain.shape)))
            for curve in (self.center_, self.lower_, self.upper_)
        )
        return Envelope(
            labels=tuple(labels),
            observed=domain.unfold(curves.reshape(distances.shape).copy()),
            central=central,
            lower=lower,
            upper=upper,
            outside=domain.unfold(distances > -self.offset_, False),
            alpha=self._alpha,
            pvalue=float(pvalues.min()),
            panel_pvalues=pvalues,
            quantity="coefficient" if domain.axis == COEFFICIENTS else "value",
            _together=False,
            _band_name=_INFINITE if math.isinf(self.offset_) else "",
            **placed(domain, self._channels),
        )

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in ("plot", "summary", "envelope_", "pvalue_"):
                raise AttributeError(
                    f"NormativeBand has no {name}, as it judges new curves. Use "
                    "pvalues(X), or envelope(X) and its plot() and summary()."
                )
            return object.__getattribute__(self, name)

    def _check_input(self, X: Any) -> Array:
        check_is_fitted(self)
        values = check_curves(None, X, ndim=(2, 3), allow_nan=True, grid=self._domain)
        if not self._channels or values.ndim == 3:
            check_width(self, X, as_curves(X), reset=False)
        refuse_other_labels(X, self._labels)
        channels = (len(self._channels),) if self._channels else ()
        if values.shape[1:] != (*channels, len(self._domain)):
            raise ValueError(
                f"X has shape {np.shape(X)}, but the references' shape was "
                f"(n_curves, {', '.join(map(str, self.center_.shape))}). Give the same "
                "channels and points, and one curve as X[None]."
            )
        if self._own_grid and not hasattr(self, "feature_names_in_"):
            require_grid(X, self._domain.axes[-1])
        judged = np.isfinite(self._reference.spread)
        _refuse_empty(~np.isnan(with_channels(values)) & judged)
        return with_channels(values)


def _refuse_empty(judged: Array) -> None:
    if len(empty := np.flatnonzero(~judged.reshape(len(judged), -1).any(axis=1))):
        raise ValueError(
            f"Rows {listing(empty)} of X have no value at any point that "
            f"{FEWEST_REFERENCES} references have, so they cannot be judged. Drop them."
        )


def _check_references(curves: Array) -> None:
    if len(curves) < 3:
        raise ValueError(
            f"NormativeBand needs reference curves, 19 or more at alpha=0.05, but got "
            f"n_samples={len(curves)}. Check that X has a row for each."
        )
    what = f"A band from curves of shape {curves.shape}"
    check_memory(6 * curves.nbytes, what, "Use fewer points.", share=1)
    seen = ~np.isnan(curves)
    _refuse_empty(seen & (seen.sum(axis=0) >= FEWEST_REFERENCES))
    if not (np.fmax.reduce(curves) > np.fmin.reduce(curves)).any():
        raise ValueError(
            "The reference curves are all the same, so they show no normal range. "
            "Check that X holds the measurements."
        )
