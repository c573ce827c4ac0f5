"""The repeated-measures ANOVA for curves."""

from functools import partial
from typing import Any, ClassVar

from .._input.typing import Array, Seed
from .._statistics.integrated import SquaredNorms
from .._statistics.sums import SCHEMES, RepeatedF
from .calibration import Located, Outcome
from .repeated_base import RepeatedTest


class RepeatedMeasuresTest(RepeatedTest):
    """Test for equal mean curves under conditions that every subject goes through.

    Call it as ``fit(X, condition, subjects=ids)``. Several trials of a subject in one
    condition are averaged. ``posthoc()`` gives the envelopes of pairs of conditions.

    Parameters
    ----------
    statistic : {"gpf", "l2", "fmax"}, default="gpf"
        The integral of the pointwise F (published as D), that of the sum of squares
        between conditions (C), or the largest F (E).
    {incomplete}
    method : str, default="auto"
        ``"auto"`` and ``"permutation"`` shuffle the conditions within subjects (P1),
        which is exact if they are exchangeable. ``"subject_bootstrap"`` (B1) and
        ``"parametric_bootstrap"`` (B3) do without that assumption.
        ``"pooled_permutation"`` (P2) and ``"group_bootstrap"`` (B2) ignore the pairing,
        and with ``"l2"`` are very conservative.
    {parameters}

    Attributes
    ----------
    {attributes}
    {subject_attributes}

    References
    ----------
    Kuryło and Smaga (2024). Functional repeated measures analysis of variance and its
    application. Statistics in Transition New Series 25, 185-204.

    Examples
    --------
    >>> from skfanova import RepeatedMeasuresTest
    >>> from skfanova.datasets import make_repeated_curves
    >>> X, condition, ids = make_repeated_curves(effect=2.0, random_state=0)
    >>> test = RepeatedMeasuresTest(random_state=0).fit(X, condition, subjects=ids)
    >>> test.pvalue_ < 0.01, test.posthoc().labels
    (True, ('0 - 1', '0 - 2', '1 - 2'))
    """

    _title = "Repeated-measures test"
    _methods = tuple(SCHEMES)
    _options: ClassVar = {"statistic": ("gpf", "l2", "fmax")}

    def __init__(
        self,
        *,
        statistic: str = "gpf",
        incomplete: str = "raise",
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
        self.incomplete = incomplete

    def _test(self) -> Outcome:
        f = self._pointwise_f(self.method_)
        if self.statistic == "gpf":
            return self._resample_integral(f, self._sample.weights)
        if self.statistic == "fmax":
            self._observed = f.observed
            return self._resample_maximum(f)
        weights = self._sample.square_weights
        null = partial(_integrated_squares, f, SquaredNorms(f.data, weights))
        return self._resample(float(f.between @ weights), null, f.scheme, 2 * f.width)

    def _locate(self, alpha: float) -> Located:
        if self.statistic != "fmax":
            return super()._locate(alpha)
        layout = self._layout("F")
        return self._maximum_envelope(self._observed, self._outcome, layout, alpha)


def _integrated_squares(f: RepeatedF, norms: SquaredNorms, draws: Array) -> Array:
    return norms(f.weights(draws)).sum(axis=0)
