"""MANOVA of basis coefficients."""

from typing import Any, ClassVar

import numpy as np
from sklearn.base import clone

from .._input.sample import Scaled, standardize
from .._input.typing import Seed
from .._resampling import laws
from .._statistics import manova
from .._statistics.moments import PermutedMoments
from .calibration import Outcome
from .expansion import fit_projector
from .independent import IndependentTest


class ManovaTest(IndependentTest):
    """Test for equal mean vectors of a few coefficients, by classical MANOVA.

    Put it after a projector. It allows for the correlation between the coefficients,
    and so can find a difference in a direction in which the curves hardly vary. There
    must be no more coefficients than curves less groups. ``envelope_`` shows the F of
    each column of X.

    Parameters
    ----------
    statistic : {"wilks", "lawley_hotelling", "pillai", "roy"}, default="wilks"
        Published as W, LH, P and R. Small values of Wilks's Λ are extreme.
    projector : projector, default=None
        If given, X holds curves and a copy of this reduces them first, searching no
        more basis functions than the design allows.
    method : {"auto", "permutation", "asymptotic"}, default="auto"
        ``"auto"`` is the permutation test. ``"asymptotic"`` is the usual F
        approximation; for Roy's root that is a liberal bound, and warns.
    {parameters}

    Attributes
    ----------
    {attributes}
    projector_ : projector
        The fitted projector, if one was given.

    References
    ----------
    Górecki and Smaga (2015). A comparison of tests for the one-way ANOVA problem for
    functional data. Computational Statistics 30, 987-1010.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfanova import FourierProjector, ManovaTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> steps = make_pipeline(FourierProjector(n_basis=7), ManovaTest(random_state=0))
    >>> round(steps.fit(X, region)[-1].statistic_, 4)
    0.0413
    """

    _title = "MANOVA"
    _methods = ("permutation", "asymptotic")
    _ndim = (2, 3)
    _options: ClassVar = {"statistic": manova.STATISTICS}

    def __init__(
        self,
        *,
        statistic: str = "wilks",
        projector: Any = None,
        method: str = "auto",
        n_resamples: int = 9999,
        alpha: float = 0.05,
        grid: Any = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_resamples, alpha, grid, random_state, n_jobs, verbose
        )
        self.statistic = statistic
        self.projector = projector

    def _test(self) -> Outcome:
        groups = self._sample.groups
        df_between, df_within = len(groups) - 1, len(groups.codes) - len(groups)
        values = self._variables(df_within).values
        white = manova.whiten(values[:, :, None])[0][:, :, 0]
        d = white.shape[1]
        if d > df_within:
            raise ValueError(
                f"MANOVA allows as many variables as curves less groups ({df_within}), "
                f"but there are {values.shape[1]}. Reduce the curves first, for "
                f"example with FourierProjector(max_basis={df_within}) or FPCA."
            )
        statistic = manova.PermutedManova(PermutedMoments(white, groups), (1, d, 1))
        if self.method_ == "permutation":
            return self._permute_manova(statistic)[self.statistic]
        evidence = statistic.observed[manova.STATISTICS.index(self.statistic)]
        if np.isinf(statistic.observed).any():
            self._require_finite(self._pointwise_f().observed[0])
            raise ValueError(
                "A combination of the variables is constant within groups but differs "
                "between them, so there is no F approximation. Use "
                "method='permutation'."
            )
        manova.warn_if_roy(self.statistic, d, df_between)
        f_value, dfn, dfd = manova.f_approximation(
            self.statistic, evidence, d, df_between, df_within
        )
        observed = manova.as_published(self.statistic, evidence)[0]
        return Outcome(observed, laws.fisher(float(f_value[0]), dfn, dfd))

    def _variables(self, df_within: int) -> Scaled:
        sample, projector = self._sample, self.projector
        if projector is None:
            return sample.scaled
        if isinstance(getattr(projector, "n_basis", None), str):
            room = max(1, df_within // sample.n_channels)
            largest = min(projector.max_basis or room, room)
            projector = clone(projector).set_params(max_basis=largest)
        self.projector_, coefficients = fit_projector(projector, sample, self._seed)
        columns = coefficients.reshape(len(coefficients), -1)
        largest = np.abs(coefficients).max(axis=(0, -1), keepdims=True)
        return standardize(
            columns, np.broadcast_to(largest, coefficients.shape)[0].ravel()
        )
