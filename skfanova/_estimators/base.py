"""What every test shares: ``fit``, ``score``, ``summary``, ``plot``, ``envelope_``."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import metadata_routing
from sklearn.utils.validation import check_is_fitted

from .._inference.envelopes.orderings import CurveRanking
from .._input.curves import check_curves
from .._input.grid import Grid, resolve_grid
from .._input.groups import check_groups
from .._input.limits import check_memory
from .._input.params import (
    check_flag,
    check_fraction,
    check_integer,
    check_n_jobs,
    check_option,
    resolve_seed,
)
from .._input.sample import Sample
from .._input.typing import Array, Seed
from .._resampling.laws import ClosedForm
from .._resampling.pvalues import (
    warn_if_unattainable,
)
from .._results.envelope import Envelope, runs
from .._results.summary import (
    Row,
    Summary,
    Table,
    describe_pvalue,
    describe_runs,
    describe_sizes,
    region_table,
)
from .calibration import Calibrator, Located, Outcome
from .docs import fill_docstring


class BaseTest(Calibrator, BaseEstimator, ABC):
    """A test of whether groups of curves differ.

    A subclass lists its ``_methods``, and computes its ``Outcome`` in ``_test`` and its
    envelope in ``_locate`` from ``self._sample`` with ``Calibrator``'s steps.
    """

    # Otherwise the ids meant for a group-aware splitter would replace the labels.
    __metadata_request__fit: ClassVar = {"groups": metadata_routing.UNUSED}
    __metadata_request__score: ClassVar = {
        "groups": metadata_routing.UNUSED,
        "sample_weight": None,  # Pipeline.score always passes it on
    }

    _title: ClassVar[str]
    _methods: ClassVar[tuple[str, ...]] = ("permutation",)
    _options: ClassVar[dict[str, tuple[str, ...]]] = {}
    _plots: ClassVar[tuple[str, ...]] = ("envelope", "curves", "null")
    _ndim: ClassVar[tuple[int, ...]] = (2,)
    _allow_nan: ClassVar[bool] = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = fill_docstring(cls.__doc__)

    def __init__(
        self,
        method: str,
        n_resamples: int,
        alpha: float,
        grid: Any,
        random_state: Seed,
        n_jobs: int | None,
        verbose: int,
    ) -> None:
        self.method = method
        self.n_resamples = n_resamples
        self.alpha = alpha
        self.grid = grid
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = self._allow_nan
        tags.input_tags.three_d_array = 3 in self._ndim
        return tags

    # scikit-learn reads every attribute to list them, and to show an estimator in a
    # notebook. That would compute the results that are meant to wait for first use.

    def __dir__(self) -> list[str]:
        names = object.__dir__(self)
        if "_stored_only" not in vars(self):
            return list(names)
        return [n for n in names if not isinstance(getattr(type(self), n, 0), property)]

    def _get_fitted_attr_html(self, *args: Any, **kwargs: Any) -> Any:
        twin = copy.copy(self)
        twin._stored_only = True
        return super(BaseTest, twin)._get_fitted_attr_html(*args, **kwargs)

    def fit(self, X: Any, y: Any = None, *, groups: Any = None) -> Self:
        """Run the test.

        Parameters
        ----------
        X : array-like of shape (n_curves, n_points)
            One curve a row; (n_curves, n_channels, n_points) where the test takes
            several channels.
        y : array-like of shape (n_curves,), default=None
            The group of each curve.
        groups : array-like of shape (n_curves,), default=None
            Another name for ``y``; give one of the two.

        Returns
        -------
        self
            The fitted test.
        """
        return self._fit(X, y, groups)

    def score(self, X: Any, y: Any = None, *, groups: Any = None) -> float:
        """Return the evidence in these data against equal groups, -log10 p.

        The test is run afresh on ``X``, and the fitted result stays as it is. When no
        resample is more extreme than the data, the score goes on growing with their
        distance from the resamples, so that a search has no ties at the top; it then
        ranks candidates, and is no longer a p-value.

        Parameters
        ----------
        X : array-like
            Curves, as for ``fit``.
        y : array-like of shape (n_curves,), default=None
            The group of each curve.
        groups : array-like of shape (n_curves,), default=None
            Another name for ``y``; give one of the two.

        Returns
        -------
        float
            The evidence; larger is stronger.
        """
        return self._score(X, y, groups)

    @property
    def envelope_(self) -> Envelope:
        """The simultaneous band that shows where the groups differ.

        For envelope and maximum tests it is the test itself. For the others it is a
        second test, computed on first use: its ``pvalue`` asks whether the groups
        differ markedly at some point, and ``pvalue_`` whether they differ over the
        domain as a whole. The two can disagree.
        """
        return self._located.envelope

    def summary(self) -> Summary:
        """Report the design, the statistic, the p-value and the regions.

        Returns
        -------
        str
            The report; a notebook shows it as HTML.
        """
        check_is_fitted(self)
        test = self._as_fitted
        return Summary.build(test._title, test._summary_rows(), test._summary_tables())

    def plot(self, kind: str | None = None, *, ax: Any = None, **options: Any) -> Any:
        """Draw the result.

        Parameters
        ----------
        kind : str, default=None
            ``"envelope"``, ``"curves"`` (by group, with their means), ``"null"`` (the
            null distribution), ``"effect_size"`` where the test has one, or a kind
            that the class describes. None draws the test's main plot, which is the
            envelope unless the class says otherwise.
        ax : matplotlib axes or an array of them, default=None
            One for each panel. None makes a new figure.
        **options
            Passed to the display's ``plot``, such as ``xlabel`` and ``ylabel``.

        Returns
        -------
        Display
            An object from :mod:`skfanova.plotting`, with ``figure_`` and ``ax_``.
        """
        from ..plotting._dispatch import display_of

        check_is_fitted(self)
        kind = self._plots[0] if kind is None else kind
        check_option("kind", kind, self._plots)
        return display_of(self._as_fitted, kind).plot(ax, **options)

    # The skeleton of fitting.

    def _fit(self, X: Any, y: Any, groups: Any, **design: Any) -> Self:
        self._run(X, self._labels(y, groups), self._draw_seed(), **design)
        calibration = self._outcome.calibration
        if not isinstance(calibration, ClosedForm):
            warn_if_unattainable(calibration.smallest_pvalue, self.alpha)
        return self

    def _score(self, X: Any, y: Any, groups: Any, **design: Any) -> float:
        check_is_fitted(self)
        twin = copy.copy(self._as_fitted)
        twin._check_same_input(X)
        twin._run(X, self._labels(y, groups), self._seed, **design)
        return twin._evidence()

    def _draw_seed(self) -> int:
        return resolve_seed(self.random_state)

    def _check_same_input(self, X: Any) -> None:
        check_curves(self, X, reset=False, ndim=self._ndim, allow_nan=self._allow_nan)

    def _evidence(self) -> float:
        calibration = self._outcome.calibration
        if isinstance(calibration, ClosedForm):
            return abs(calibration.log_pvalue) / math.log(10)
        # A large effect widens the permutation distribution too, so the excess levels
        # off. The separation of the groups keeps growing.
        beyond = calibration.excess and calibration.excess + self._separation()
        return beyond - math.log10(calibration.pvalue)

    @abstractmethod
    def _separation(self) -> float:
        """Return a log10 ratio of the variation between groups to that within."""

    def _labels(self, y: Any, groups: Any) -> Any:
        if y is not None and groups is not None:
            raise ValueError("Give the group labels once: as y or as groups, not both.")
        if y is None and groups is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is "
                "None. Give the group of each curve: fit(X, groups)."
            )
        return groups if y is None else y

    def _run(self, X: Any, y: Any, seed: int, **design: Any) -> None:
        self._forget()
        try:
            self._check_params()
            self._seed = seed
            self._cache: dict[str, Any] = {}
            self._analyse(X, y, **design)
            self._publish(self._sample, self._outcome)
        except BaseException:
            self._forget()  # a failed or interrupted fit must not look fitted
            raise
        # Results that are computed later must not see a later set_params.
        self._frozen = copy.copy(self)

    def _analyse(self, X: Any, y: Any, **design: Any) -> None:
        self._sample = self._read(X, y, **design)
        self.method_ = self._auto_method() if self.method == "auto" else self.method
        self._outcome = self._test()

    def _forget(self) -> None:
        for name in [n for n in vars(self) if n.endswith("_") or n == "_frozen"]:
            delattr(self, name)

    @property
    def _as_fitted(self) -> Self:
        return vars(self).get("_frozen", self)

    def _cached(self, name: str, compute: Callable[[Self], Any]) -> Any:
        check_is_fitted(self)
        if name not in self._cache:
            self._cache[name] = compute(self._as_fitted)
        return self._cache[name]

    @property
    def _located(self) -> Located:
        return self._cached("located", lambda test: test._locate(test.alpha))

    def _publish(self, sample: Sample, outcome: Outcome) -> None:
        self.statistic_ = float(outcome.statistic)
        self.pvalue_ = outcome.calibration.pvalue
        self.groups_ = sample.groups.labels.copy()
        self.group_sizes_ = sample.groups.sizes.copy()
        self.grid_ = sample.grid.points.copy()
        usable = sample.varying.reshape(sample.n_channels, -1).all(axis=0)
        self.constant_points_ = sample.grid.points[~usable]
        if isinstance(outcome.calibration, ClosedForm):
            self.null_params_ = outcome.calibration.params
        if outcome.resampler is not None and outcome.null is not None:
            self.null_distribution_ = outcome.null.copy()
            self.n_resamples_ = outcome.resampler.n_resamples
            self.exact_ = outcome.resampler.exact

    # What subclasses provide or extend.

    def _check_params(self) -> None:
        self._check_method()
        for name, options in self._options.items():
            check_option(name, getattr(self, name), options)
        check_fraction("alpha", self.alpha)
        check_flag("equal_var", self._equal_var)
        check_n_jobs(self.n_jobs)
        n_resamples = check_integer("n_resamples", self.n_resamples)
        what = f"The results of {n_resamples:,} resamples"
        check_memory(40 * n_resamples, what, "Lower n_resamples.")

    def _check_method(self) -> None:
        check_option("method", self.method, ("auto", *self._methods))

    def _read_curves(self, X: Any) -> tuple[Array, Grid]:
        curves = check_curves(self, X, ndim=self._ndim, allow_nan=self._allow_nan)
        return curves, Grid(resolve_grid(self.grid, X, curves.shape[-1]))

    def _read(self, X: Any, y: Any, **design: Any) -> Sample:
        curves, grid = self._read_curves(X)
        groups = check_groups(y, X, curves.shape)
        names = getattr(self, "channel_names", None)
        return Sample(np.array(curves, order="C"), grid, groups, names)

    @property
    def _equal_var(self) -> bool:
        return getattr(self, "equal_var", True)

    def _auto_method(self) -> str:
        return "permutation" if self._equal_var else "wild_bootstrap"

    @abstractmethod
    def _test(self) -> Outcome:
        """Compute the statistic and calibrate it by ``self.method_``."""

    @abstractmethod
    def _locate(self, alpha: float) -> Located:
        """Compute the envelope at this level."""

    # The report.

    def _design_rows(self) -> list[Row]:
        sample = self._sample
        channels = f"{sample.n_channels} channels and " * (sample.curves.ndim == 3)
        span = f"{len(sample.grid.points)} points, {sample.grid.points[0]:g} to {sample.grid.points[-1]:g}"
        return [
            ("curves", f"{len(sample.curves)}, with {channels}{span}"),
            ("groups", describe_sizes(sample.groups.names, sample.groups.sizes)),
        ]

    @property
    def _own_rank(self) -> float:
        """The statistic as a rank among the resamples; infinite if it is no rank."""
        ranked = isinstance(self._outcome.calibration, CurveRanking)
        return max(self.statistic_, 1.0) if ranked else math.inf

    def _summary_rows(self) -> list[Row]:
        rows = self._design_rows()
        constant = np.isin(self.grid_, self.constant_points_)
        if constant.any():
            spans = describe_runs([run[:2] for run in runs(self.grid_, constant)])
            rows.append(("constant points", f"{spans} (left out)"))
        n_resamples = getattr(self, "n_resamples_", None)
        exact = getattr(self, "exact_", False)
        method = [self.method_.replace("_", " ")]
        method += ["unequal variances"] * (not self._equal_var)
        method += [
            f"{k} = {v:.4g}" for k, v in getattr(self, "null_params_", {}).items()
        ]
        if n_resamples is not None:
            count = f"all {n_resamples + 1:,}" if exact else f"{n_resamples:,}"
            method.append(f"{count} resamples")
        rows += [
            ("method", ", ".join(method)),
            ("statistic", f"{self.statistic_:.6g}"),
            (
                "p-value",
                describe_pvalue(self.pvalue_, n_resamples, exact, self._own_rank),
            ),
        ]
        envelope = self.envelope_
        if self._located.ranking is not self._outcome.calibration:
            note = "a separate test, of a marked difference at some point"
            rows.append(("envelope p-value", f"{envelope.pvalue:.4g} ({note})"))
        return rows

    def _summary_tables(self) -> list[Table]:
        return [region_table(self.envelope_)]
