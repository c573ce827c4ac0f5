"""Generators fitted to the curves of a pilot study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._design.onesample import read_one_sample
from .._design.subjects import match_subjects
from .._input.curves import check_curves, read_curves
from .._input.domain import Domain
from .._input.groups import Groups
from .._input.labels import check_groups, code_labels, doubts_about
from .._input.missing import Missing
from .._input.origin import trace
from .._input.sample import Curves, group_residuals
from .._utils.limits import check_memory, explaining_memory
from .._utils.messages import quote, warn
from .._utils.optional import require
from .._utils.params import check_flag, check_integer, check_option
from .._utils.typing import Array, Seed
from ..datasets._params import finite_array, group_labels, make_rng
from ._covariance import Covariance
from ._shrinkage import Noise, plausible_shape, shrinkage_factor


@explaining_memory()
def pilot_generator(
    X: Any,
    y: Any = None,
    *,
    subjects: Any = None,
    popmean: Any = 0.0,
    effect: Any = "conservative",
    equal_var: bool = True,
    grid: Any = None,
) -> Callable[..., Any]:
    """Return a generator of samples, of any size, that resemble a pilot study.

    The new curves are Gaussian. Their covariance is the pilot's, with the variances
    smoothed and the correlations shrunk towards stationary ones, each by as much as
    chance explains.

    Parameters
    ----------
    X : array-like of shape (n_curves, n_points) or (n_curves, n_channels, n_points)
        The pilot's curves.
    y : array-like of shape (n_curves,), default=None
        Their groups, or conditions. None, or one label for all, makes it one sample, as
        the differences of pairs are.
    subjects : array-like of shape (n_curves,), default=None
        For repeated curves, the subject of each. Every subject must meet every
        condition; several trials of one are averaged.
    popmean : float or array-like of the shape of one curve, default=0
        What one sample will be tested against; its effect is the distance from that.
    effect : str or array-like, default="conservative"
        The mean curves. Noise alone makes a pilot's means differ, so by default they
        are shrunk towards their grand mean.

        - ``"conservative"``: to a lower 80 % confidence bound of the effect, with
          the wiggles of noise taken out of its shape. The sample size is then too
          small for about one pilot in four with very smooth curves, and for far fewer
          with rough ones.
        - ``"corrected"``: to an unbiased estimate, which about half overstate.
        - ``"observed"``: not at all, and the covariance too is the pilot's as it is.
          That leads to too few curves.
        - An array states them: one curve for each label, in sorted order or that of a
          categorical's levels.
    equal_var : bool, default=True
        Pool the groups' covariances, or else let each group keep its own. Repeated
        curves always keep their covariances, within and between conditions.
    grid : array-like of shape (n_points,) or Grid, default=None
        Where the curves are observed; by default, the numbers that name the columns of
        a table. The samples are then DataFrames that carry it, unless they have
        channels. The rest of a Grid is carried by arrays.

    Returns
    -------
    callable
        ``generator(group_sizes=..., random_state=...)`` returns ``(X, y)``; for
        repeated curves, ``generator(n_subjects=..., random_state=...)`` returns
        ``(X, condition, subjects)``. Sizes default to the pilot's. Its attribute
        ``means`` holds the mean curves, and ``shrinkage`` the factor by which the
        size of their differences was reduced.

    Notes
    -----
    The effect is measured by the noncentrality of the pointwise F statistic, averaged
    over the domain. Where the
    smallest difference that matters is known, it is better to state it.

    Examples
    --------
    >>> from skfanova.datasets import load_canadian_weather
    >>> from skfanova.simulation import pilot_generator
    >>> generator = pilot_generator(*load_canadian_weather(return_X_y=True))
    >>> round(generator.shrinkage, 2)
    0.83
    >>> X, y = generator(group_sizes=(20, 20, 20), random_state=0)
    >>> X.shape
    (60, 365)
    """
    check_flag("equal_var", equal_var)
    curves = check_curves(None, X, ndim=(2, 3), grid=grid)
    groups = code_labels(
        np.zeros(len(curves), int) if y is None else y, X, curves.shape
    )
    alone = len(groups) == 1
    groups = groups if alone else check_groups(y, X, curves.shape)
    what, fewer = "A pilot's covariance", "X[..., ::10] keeps every tenth point."
    check_memory(4 * curves.nbytes, what, f"Use fewer points; {fewer}", share=1)
    domain = read_curves(X, curves, grid).grid
    # Points at which all curves agree become exactly zero.
    origin, curves = curves[0], curves - curves[0]
    if alone:
        one = read_one_sample(
            popmean, None, subjects, X, curves.shape, Missing.of(curves)
        )
        null = domain.fold(one.popmean) if one.popmean.ndim else one.popmean
        curves = curves if one.subjects is None else one.subjects.average(curves)
        fit, subjects = _fit_one_sample(curves, null - origin), None
    elif subjects is None:
        fit = _fit_independent(curves, groups, equal_var)
    else:
        people = code_labels(subjects, X, curves.shape, "subjects")
        fit = _fit_repeated(curves, groups, people)

    shrinkage = 1.0
    if isinstance(effect, str):
        check_option("effect", effect, ("conservative", "corrected", "observed"))
        if effect != "observed":
            shrinkage = shrinkage_factor(
                fit.effects,
                fit.sizes,
                fit.noise,
                domain.weights,
                conservative=effect == "conservative",
            )
        effects = fit.effects
        if effect == "conservative":
            effects = plausible_shape(effects, fit.sizes, fit.noise, domain.weights)
        means = origin + fit.grand_mean + shrinkage * effects
    else:
        shape = (*fit.effects.shape[:-1], *domain.shape)
        if alone and np.shape(effect) == shape[1:]:
            effect = np.asarray(effect)[None]
        if domain.mask is not None and np.shape(effect) == shape:
            effect = np.where(domain.mask, effect, 0.0)
        means = finite_array("effect", effect).copy()
        if means.shape != shape:
            raise ValueError(
                "effect must be 'conservative', 'corrected', 'observed', or one mean "
                f"curve a group, of shape {shape}; got {means.shape}."
            )
        means = domain.fold(means)
    raw = isinstance(effect, str) and effect == "observed"
    estimate = Covariance.observed if raw else Covariance.estimated
    covariances = [estimate(*one) for one in fit.residuals]
    for doubt in doubts_about(groups, "y", "curve", "group them first"):
        warn(doubt)
    points = domain.axes[0].values
    plain = points.dtype.kind == "f" and np.array_equal(points, np.arange(len(points)))
    kind = _IndependentPilot if subjects is None else _RepeatedPilot
    return kind(
        means=domain.unfold(means),
        _domain=domain,
        shrinkage=shrinkage,
        _labels=groups.labels,
        _sizes=tuple(fit.sizes.tolist()),
        _covariances=covariances * (len(groups) // len(covariances)),
        _columns=None if plain or curves.ndim == 3 else points,
    )


@dataclass(frozen=True)
class _Fit:
    """A pilot's means and noise.

    ``residuals`` come with their degrees of freedom, for all groups or for each.
    """

    grand_mean: Array
    effects: Array
    sizes: Array
    residuals: list[tuple[Array, int]]
    noise: Noise


def _fit_one_sample(curves: Array, null: Array) -> _Fit:
    n, mean = len(curves), curves.mean(axis=0)
    residuals = curves - mean
    noise = Noise(residuals.var(axis=0, ddof=1), n - 1, residuals, n - 1)
    return _Fit(null, (mean - null)[None], np.array([n]), [(residuals, n - 1)], noise)


def _fit_independent(curves: Array, groups: Groups, equal_var: bool) -> _Fit:
    n, k = len(curves), len(groups)
    means, residuals = group_residuals(curves, groups)
    df: Array | int
    if equal_var:
        df = n - k
        factors = [(residuals, n - k)]
        noise_ss = (k - 1) * (residuals**2).sum(axis=0) / df
    else:
        groups.require_size(4, "a pilot with equal_var=False")
        parts = [residuals[rows] for rows in groups.members]
        factors = [(part, len(part) - 1) for part in parts]
        terms = np.stack([(1 - len(p) / n) * p.var(axis=0, ddof=1) for p in parts])
        noise_ss = terms.sum(axis=0)
        shares = np.divide(terms, noise_ss, np.ones_like(terms), where=noise_ss > 0)
        df = 1 / np.tensordot(1 / (groups.sizes - 1), shares**2, 1)  # Satterthwaite
    grand_mean = curves.mean(axis=0)
    noise = Noise(noise_ss, df, residuals, n - k)
    return _Fit(grand_mean, means - grand_mean, groups.sizes, factors, noise)


def _fit_repeated(curves: Array, conditions: Groups, subjects: Groups) -> _Fit:
    n, k = len(subjects), len(conditions)
    matched = match_subjects(
        subjects,
        conditions.codes,
        k,
        lambda cell: f"under condition {quote(conditions.labels[cell])}",
        "raise",
        "Otherwise drop such subjects from the pilot.",
    )
    table = matched.average(curves).reshape(n, k, *curves.shape[1:])
    table = table[np.argsort(subjects.appearance)]  # whatever the order of the rows
    means = table.mean(axis=0)
    residuals = table - means
    # A subject's own level cancels from the differences between conditions.
    interaction = residuals - residuals.mean(axis=1, keepdims=True)
    grand_mean = means.mean(axis=0)
    df = (n - 1) * (k - 1)
    noise_ss = (interaction**2).sum(axis=(0, 1)) / (n - 1)
    noise = Noise(noise_ss, df, interaction.reshape(n * k, *curves.shape[1:]), df)
    factors = [(residuals, n - 1)]
    return _Fit(grand_mean, means - grand_mean, np.full(k, n), factors, noise)


@dataclass(frozen=True, eq=False)
class _Pilot:
    means: Array = field(repr=False)
    shrinkage: float
    _domain: Domain = field(repr=False)
    _labels: Array = field(repr=False)
    _sizes: tuple[int, ...] = field(repr=False)
    _covariances: list[Covariance] = field(repr=False)
    _columns: Array | None = field(repr=False)

    def _curves(self, codes: Array, noise: Array) -> Any:
        means = self._domain.fold(self.means)[codes]
        curves = self._domain.unfold(means + noise.reshape(means.shape))
        if not self._domain.plain:
            return trace(curves, Curves(curves, self._domain))
        if self._columns is None:
            return curves
        pandas = require("pandas", "A pilot with a grid")
        return pandas.DataFrame(curves, columns=self._columns, copy=False)


class _IndependentPilot(_Pilot):
    def __call__(
        self, *, group_sizes: Sequence[int] | None = None, random_state: Seed = None
    ) -> tuple[Any, Array]:
        sizes = self._sizes if group_sizes is None else group_sizes
        codes = group_labels(sizes, len(self.means))
        rng = make_rng(random_state)
        noise = [c.draw(rng, n) for n, c in zip(sizes, self._covariances, strict=True)]
        return self._curves(codes, np.vstack(noise)), self._labels[codes]


class _RepeatedPilot(_Pilot):
    def __call__(
        self, *, n_subjects: int | None = None, random_state: Seed = None
    ) -> tuple[Any, Array, Array]:
        n = self._sizes[0] if n_subjects is None else n_subjects
        n, k = check_integer("n_subjects", n), len(self.means)
        noise = self._covariances[0].draw(make_rng(random_state), n)
        subjects, codes = np.divmod(np.arange(n * k), k)
        return self._curves(codes, noise), self._labels[codes], subjects
