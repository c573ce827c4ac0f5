"""Tests on the curves' coefficients in a basis."""

from collections.abc import Sequence
from typing import Any, ClassVar, Unpack

import numpy as np
from sklearn.base import clone

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._fields.squares import IntegratedSquares
from .._inference.outcome import Outcome
from .._inference.reductions import ratio_of_squares
from .._inference.vectors import permute_manova
from .._input.sample import Sample
from .._preprocessing import FourierProjector
from .._statistics.diagnostics.channels import (
    check_channels,
    require_independent,
    whiten,
)
from .._statistics.published import manova
from .._statistics.published.closed_forms import manova_law
from .._statistics.published.coefficients import fit_projector
from .._utils.steps import is_frozen
from .._utils.typing import Array
from .effects import EffectsTest
from .parameters import Shared

_MANOVA = {
    "wilks": "Wilks's Λ; small is extreme",
    "lawley_hotelling": "Lawley and Hotelling's trace",
    "pillai": "Pillai's trace",
    "roy": "Roy's largest root",
}


class BasisPermutationTest(EffectsTest):
    """Test for equal mean curves by the F-type ratio of their smoothed versions.

    This is the FP test: the statistic of ``make_pipeline(basis, FTypeTest())``. The
    basis is chosen without the labels, so the permutation test stays exact.
    ``envelope_`` is that of the curves themselves, as a basis smears a difference.

    Parameters
    ----------
    basis : projector, default=None
        A transformer to orthonormal coefficients; None is ``FourierProjector()``. A
        copy is fitted, on the test's grid unless it has its own.
    method : {"auto", "permutation"}, default="auto"
        Both are the permutation test.
    {parameters_and_attributes}
    basis_ : projector
        The fitted basis.

    References
    ----------
    Górecki and Smaga (2015). A comparison of tests for the one-way ANOVA problem for
    functional data. Computational Statistics 30, 987-1010.

    Examples
    --------
    >>> from skfanova import BasisPermutationTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = BasisPermutationTest(random_state=0).fit(X, region)
    >>> test.basis_.n_basis_, round(test.statistic_, 3)
    (45, 16.312)
    """

    _title = "Basis permutation test"
    _statistic = "ratio of integrated mean squares, in the basis"

    def __init__(self, *, basis: Any = None, **shared: Unpack[Shared]) -> None:
        super().__init__(**shared)
        self.basis = basis

    def _test(self, problem: Problem) -> Result:
        basis, coefficients = _expand(self.basis, problem)
        features = problem.sample.with_features(coefficients, magnitude=0.0)
        weights = features.relative_square_weights
        hypothesis = problem.hypothesis(features)
        squares = IntegratedSquares(hypothesis, problem.method, weights)
        outcome = ratio_of_squares(squares, problem.plan)
        return _with_basis(problem, outcome, basis, coefficients)


class ManovaTest(EffectsTest):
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
    {parameters_and_attributes}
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
    _statistic = _MANOVA
    _ordered = False
    _methods = ("permutation", "asymptotic")
    _ndim = (2, 3)
    _options: ClassVar = {"statistic": manova.STATISTICS}

    def __init__(
        self,
        *,
        statistic: str = "wilks",
        projector: Any = None,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.statistic = statistic
        self.projector = projector

    def _test(self, problem: Problem) -> Result:
        hypothesis, variables, found = problem.hypothesis(), problem.sample, {}
        room = hypothesis.df_error
        if self.projector is not None:
            found["projector_"], variables = _reduce(self.projector, problem, room)
        white = whiten(variables.scaled.values[:, :, None])[0]
        if white.shape[1] > room:
            raise ValueError(
                f"MANOVA allows as many variables as curves less groups ({room}), but "
                f"there are {variables.varying.sum()}. Reduce the curves first, for "
                f"example with FourierProjector(max_basis={room}) or FPCA."
            )
        statistic = manova.PermutedManova(hypothesis, white[:, None])
        if problem.method == "permutation":
            outcome = permute_manova(statistic, problem.plan)[self.statistic]
        else:
            outcome = Outcome(*manova_law(hypothesis, statistic, self.statistic))
        return Result(problem, outcome, attributes=found)


class FunctionalManovaTest(EffectsTest):
    """Test for equal mean curves in several channels, by integrated MANOVA matrices.

    X is (n_curves, n_channels, n_points). The matrices H and E of the channels are
    integrated over the domain, through the curves' coefficients in a basis.
    ``envelope_`` has a panel of F for each channel.

    Parameters
    ----------
    statistic : {"wilks", "lawley_hotelling", "pillai", "roy"}, default="wilks"
        Which of the four gives ``statistic_`` and ``pvalue_``. Small values of Wilks's
        Λ are extreme.
    basis : projector, default=None
        A transformer to orthonormal coefficients; None is ``FourierProjector()``. A
        copy is fitted, on the test's grid unless it has its own.
    {channel_names}
    method : {"auto", "permutation"}, default="auto"
        Both are the permutation test.
    {parameters_and_attributes}
    basis_ : projector
        The fitted basis.
    statistics_, pvalues_ : dict
        All four statistics and their p-values, by name.

    References
    ----------
    Górecki and Smaga (2017). Multivariate analysis of variance for functional data.
    Journal of Applied Statistics 44, 2172-2189.

    Examples
    --------
    >>> from skfanova import FourierProjector, FunctionalManovaTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(variable="both", return_X_y=True)
    >>> basis = FourierProjector(max_basis=31)
    >>> test = FunctionalManovaTest(basis=basis, random_state=0).fit(X, region)
    >>> test.basis_.n_basis_, round(test.statistic_, 4)
    ((7, 3), 0.416)
    """

    _title = "Functional MANOVA"
    _statistic = _MANOVA
    _ndim = (2, 3)
    _options: ClassVar = {"statistic": manova.STATISTICS}

    def __init__(
        self,
        *,
        statistic: str = "wilks",
        basis: Any = None,
        channel_names: Sequence[Any] | None = None,
        **shared: Unpack[Shared],
    ) -> None:
        super().__init__(**shared)
        self.statistic = statistic
        self.basis = basis
        self.channel_names = channel_names

    def _test(self, problem: Problem) -> Result:
        sample = problem.sample
        check_channels(sample, pointwise=False)
        basis, coefficients = _expand(self.basis, problem)
        centred = (coefficients - coefficients[0]).reshape(
            len(coefficients), sample.n_channels, -1
        )
        white = require_independent(sample, centred - centred.mean(axis=0))
        statistic = manova.PermutedManova(problem.hypothesis(), white[:, None])
        each = permute_manova(statistic, problem.plan)
        return _with_basis(
            problem,
            each[self.statistic],
            basis,
            coefficients,
            statistics_={name: one.statistic for name, one in each.items()},
            pvalues_={name: one.calibration.pvalue for name, one in each.items()},
        )


def _expand(basis: Any, problem: Problem) -> tuple[Any, Array]:
    basis = FourierProjector() if basis is None else basis
    return fit_projector(basis, problem.sample, problem.plan.seed)


def _with_basis(
    problem: Problem, outcome: Outcome, basis: Any, coefficients: Array, **found: Any
) -> Result:
    size = getattr(basis, "n_basis_", coefficients.shape[-1])
    return Result(
        problem,
        outcome,
        attributes={"basis_": basis, **found},
        settings=[("basis", f"{type(basis).__name__}, K = {size}")],
    )


def _reduce(projector: Any, problem: Problem, room: int) -> tuple[Any, Sample]:
    """Fit a projector that searches no more functions than there is room for."""
    sample = problem.sample
    if isinstance(getattr(projector, "n_basis", None), str) and not is_frozen(
        projector
    ):
        room = max(1, room // sample.n_channels)
        largest = min(projector.max_basis or room, room)
        projector = clone(projector).set_params(max_basis=largest)
    projector, coefficients = fit_projector(projector, sample, problem.plan.seed)
    largest = np.abs(coefficients).max(axis=(0, -1))
    return projector, sample.with_features(coefficients, largest)
