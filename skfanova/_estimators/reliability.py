"""Whether a curve comes out the same when it is measured again."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._analysis.reliability import MDC_PER_SEM, Reliability
from .._analysis.rows import KEEP_IT, UsedRows, fault_of_values
from .._design.subjects import require_subjects
from .._input.conversion import published_grid
from .._input.curves import check_curves, read_curves
from .._input.labels import code_labels
from .._input.missing import Missing, present
from .._input.sample import check_channel_names
from .._input.tables import row_labels
from .._report.reliability import summarize_reliability, write_reliability
from .._resampling.runner import Plan
from .._results.confidence import ConfidenceBand
from .._results.effects import Space
from .._results.summary import Summary
from .._statistics.reliability.icc import Form
from .._utils.docs import documented
from .._utils.messages import warn
from .._utils.optional import package_version
from .._utils.params import (
    check_flag,
    check_fraction,
    check_integer,
    check_n_jobs,
    check_option,
    fitting,
    resolve_seed,
)
from .._utils.typing import Array, Seed
from .hooks import routes_subjects

_MOST_ROWS = 8  # of channels in a plot; more are drawn as maps


@routes_subjects
@documented
class CurveReliability(BaseEstimator):
    """Test-retest or inter-rater reliability of curves: the ICC, the SEM and the MDC.

    Call it as ``fit(X, session, subjects=ids)``, where a session may also be a rater or
    a device. A subject may have any number of trials in a session, or lack it, and NaN
    marks a gap. Subjects and sessions are both taken to be samples.

    Parameters
    ----------
    kind : {"agreement", "consistency"}, default="agreement"
        Whether a shift of all subjects from one session to another counts as error.
        These are McGraw and Wong's ICC(A) and ICC(C), and Shrout and Fleiss's ICC(2)
        and ICC(3).
    average : bool, default=False
        If False, all results are for a single curve. If True, they are for a subject's
        mean over all sessions and trials.
    n_resamples : int, default=9999
        The number of sign flips behind a simultaneous band.
    alpha : float, default=0.05
        One less the level of intervals, bands and limits.
    {grid}
    {channel_names}
    random_state : int, RandomState or Generator, default=None
        The seed. Only the bands depend on it.
    n_jobs : int, default=None
        The number of joblib workers, threads by default.
    verbose : int, default=0
        If positive, show a progress bar.

    Attributes
    ----------
    icc_ : float
        The ICC of the whole curve: the subjects' share of the integrated variance. With
        channels, an array that has one for each.
    icc_interval_ : tuple of two floats
        Its confidence interval. With channels, an array with a row for each.
    pointwise_icc_, sem_, mdc_ : ndarray in the shape of one curve
        The ICC, the standard error of measurement, and the minimal detectable change,
        1.96 √2 times that. They are NaN where fewer than three subjects are seen twice,
        and the ICC also where all curves agree.
    variance_components_ : dict of such arrays
        ``"subject"``, ``"session"`` and ``"residual"``. With several trials a session,
        the last is split into ``"interaction"`` and ``"trial"``. An estimate can fall
        below 0 by chance, and is left so.
    subjects_, sessions_ : ndarray
        Their labels.
    {input_attributes}

    References
    ----------
    McGraw and Wong (1996). Forming inferences about some intraclass correlation
    coefficients. Psychological Methods 1, 30-46.

    Shou et al. (2013). Quantifying the reliability of image replication studies.
    Cognitive, Affective, and Behavioral Neuroscience 13, 714-724.

    Examples
    --------
    >>> from skfanova import CurveReliability
    >>> from skfanova.datasets import make_repeated_curves
    >>> X, session, ids = make_repeated_curves(random_state=0)
    >>> found = CurveReliability().fit(X, session, subjects=ids)
    >>> low, high = found.icc_interval_
    >>> low < found.icc_ < high
    True
    """

    def __init__(
        self,
        kind: str = "agreement",
        average: bool = False,
        *,
        n_resamples: int = 9999,
        alpha: float = 0.05,
        grid: Any = None,
        channel_names: Any = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.kind = kind
        self.average = average
        self.n_resamples = n_resamples
        self.alpha = alpha
        self.grid = grid
        self.channel_names = channel_names
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        return tags

    def fit(self, X: Any, y: Any = None, *, subjects: Any = None) -> Self:
        """Estimate the variance components.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            One curve a row.
        y : array-like of shape (n_curves,)
            The session, rater or device of each curve.
        subjects : array-like of shape (n_curves,)
            Whom each curve comes from.

        Returns
        -------
        self
            The fitted estimator.
        """
        with fitting(self):
            found = self._analysis = self._analyse(X, y, subjects)
            overall, space = found.overall, found.space
            self.icc_: Any = overall[:, 0]
            self.icc_interval_: Any = overall[:, 1:]
            if not space.channels:
                self.icc_ = float(overall[0, 0])
                self.icc_interval_ = tuple(overall[0, 1:].tolist())

            def shaped(curves: Array) -> Array:
                return space.grid.unfold(curves if space.channels else curves[0])

            self.pointwise_icc_, self.sem_ = shaped(found.icc), shaped(found.sem)
            self.mdc_ = MDC_PER_SEM * self.sem_
            named = found.components.items()
            self.variance_components_ = {name: shaped(one) for name, one in named}
            self.grid_ = published_grid(space.grid)
        if self._fault is not None:
            warn(self._fault)
        return self

    def confidence_bands(self) -> ConfidenceBand:
        """Return the pointwise ICC, with a band that holds it at all points at once.

        Returns
        -------
        ConfidenceBand
            It has a curve for each channel, and holds for all of them together.
        """
        return self._fitted().band

    def limits_of_agreement(
        self, sessions: Any = None, *, simultaneous: bool = True
    ) -> ConfidenceBand:
        """Return the range in which two sessions of a new subject will differ.

        The limits take the differences to be about Gaussian. With several trials they
        are for single ones, or if ``average`` for the sessions' means.

        Parameters
        ----------
        sessions : pair of labels, default=None
            The difference is the first less the second. None takes the only two.
        simultaneous : bool, default=True
            If True, the limits hold a whole new curve, in all channels. If False, they
            are Bland and Altman's at each point: the mean ± 1.96 standard deviations.

        Returns
        -------
        ConfidenceBand
            Its ``estimate`` is the mean difference, and ``lower`` and ``upper`` are the
            limits.
        """
        check_flag("simultaneous", simultaneous)
        return self._fitted().limits(sessions, simultaneous)

    def trials_needed(self, icc: float) -> Any:
        """Say how many trials a session must be averaged to reach an overall ICC.

        If the fit had one curve a session, trials cannot be told from sessions. It is
        then the number of such separate measurements.

        Parameters
        ----------
        icc : float
            The ICC of the whole curve that is wanted.

        Returns
        -------
        int
            With channels, an array that has one for each. It is infinite, with a
            warning, if the sessions differ too much for any number of trials.
        """
        found = self._fitted()
        counts = found.trials_needed(check_fraction("icc", icc))
        return np.array(counts) if found.space.channels else counts[0]

    def summary(self) -> Summary:
        """Give the ICC, where it is lowest, the typical error, and the components.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        return summarize_reliability(self._fitted().findings())

    def report(self) -> Summary:
        """Write a methods paragraph and a results paragraph, with their references.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        return write_reliability(self._fitted().findings(), package_version())

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the ICC with its band, the variance components, and the SEM and the MDC.

        Images, volumes and many channels get the plot of ``confidence_bands()``.

        Parameters
        ----------
        ax : array of matplotlib axes, default=None
            Three for each channel. None makes a new figure.
        **options
            Passed to :meth:`skfanova.plotting.ReliabilityDisplay.plot`.

        Returns
        -------
        ReliabilityDisplay
            The figure, its axes and its artists.
        """
        from ..plotting import ReliabilityDisplay

        found = self._fitted()
        if len(found.space.grid.axes) > 1 or len(found.space.channels) > _MOST_ROWS:
            return found.band.plot(ax, **options)
        return ReliabilityDisplay(found.findings()).plot(ax, **options)

    def _fitted(self) -> Reliability:
        check_is_fitted(self)
        return self._analysis

    def _analyse(self, X: Any, y: Any, subjects: Any) -> Reliability:
        check_option("kind", self.kind, ("agreement", "consistency"))
        check_flag("average", self.average)
        check_n_jobs(self.n_jobs)
        alpha, seed = (
            check_fraction("alpha", self.alpha),
            resolve_seed(self.random_state),
        )
        if not isinstance(self.random_state, Integral):
            seed %= 2**32  # the report prints it
        count = check_integer("n_resamples", self.n_resamples)
        if y is None:
            raise ValueError(
                "CurveReliability requires y to be passed, but the target y is None. "
                "Give the session of each curve: fit(X, session, subjects=ids)."
            )
        values = check_curves(self, X, ndim=(2, 3), allow_nan=True, grid=self.grid)
        require_subjects(subjects, "CurveReliability")
        rows = Missing.of(values).rows
        sessions = code_labels(y, X, values.shape).take(rows)
        ids = code_labels(subjects, X, values.shape, "subjects").take(rows)
        self.subjects_, self.sessions_ = ids.labels[ids.appearance], sessions.labels
        used = UsedRows.plain(values, sessions, row_labels(X))
        self._fault = fault_of_values(used, KEEP_IT)
        curves = present(read_curves(X, values, self.grid))
        names = (
            curves.channel_names if self.channel_names is None else self.channel_names
        )
        names = check_channel_names(names, values.shape[1] if values.ndim == 3 else 1)
        space = Space(curves.grid, tuple(names) if values.ndim == 3 else (), apart=True)
        form = Form(self.kind == "agreement", bool(self.average), len(sessions))
        plan = Plan(count, seed, 0.0, self.n_jobs, self.verbose)
        return Reliability.of(
            curves, space, (ids.as_they_come(), sessions), form, alpha, plan
        )
