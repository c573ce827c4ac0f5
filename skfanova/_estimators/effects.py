"""What follows a test: effect sizes, post-hoc comparisons and confidence bands."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._input.groups import Groups
from .._input.messages import warn
from .._input.params import check_option
from .._input.sample import Scaled
from .._input.typing import Array
from .._resampling.pvalues import NullRanking, warn_if_unattainable
from .._results.band import Layout, maximum_band
from .._results.confidence import ConfidenceBand
from .._results.envelope import Envelope
from .._results.summary import Row
from .._statistics.contrasts import ContrastT, check_contrast_size
from .._statistics.linear import Exchange, LinearModel
from .base import BaseTest


class Estimands(NamedTuple):
    """Curves to estimate, as ``ContrastT`` takes them."""

    labels: list[Any]
    cell_weights: Array
    contrasts: Array


@dataclass(frozen=True)
class Marginals:
    """The marginal means of one factor's levels.

    ``scaled.values`` holds the cells of one subject after another. ``families`` has
    the means at each level of a second factor, by the suffix of their labels.
    """

    scaled: Scaled
    model: LinearModel
    levels: Groups
    families: dict[str, Estimands]
    within: bool

    @classmethod
    def of_groups(cls, scaled: Scaled, groups: Groups, equal_var: bool) -> Self:
        """Describe the means of independent groups."""
        check_contrast_size(len(groups), scaled.values)
        identity = np.eye(len(groups))
        model = LinearModel(identity[groups.codes], None if equal_var else groups)
        family = Estimands(groups.names, np.ones((len(groups), 1)), identity)
        return cls(scaled, model, groups, {"": family}, within=False)

    @property
    def cube(self) -> Array:
        values = self.scaled.values
        return values.reshape(len(self.model.basis), -1, values.shape[1])

    def means(self) -> Estimands:
        check_contrast_size(len(self.families) * len(self.levels), self.cube)
        labels = [
            f"{label}{suffix}" if suffix else label
            for suffix, family in self.families.items()
            for label in family.labels
        ]
        _, weights, contrasts = zip(*self.families.values(), strict=True)
        return Estimands(labels, np.vstack(weights), np.vstack(contrasts))

    def differences(self, control: Any) -> Estimands:
        k = len(self.levels)
        n_pairs = self.levels.n_pairs if control is None else k - 1
        check_contrast_size(len(self.families) * n_pairs, self.cube)
        if control is None:
            pairs = list(combinations(range(k), 2))
        else:
            base = self.levels.position(control, "control")
            pairs = [(level, base) for level in range(k) if level != base]
        labels, weights, contrasts = [], [], []
        for suffix, (names, cells, rows) in self.families.items():
            for a, b in pairs:
                labels.append(f"{names[a]} - {names[b]}{suffix}")
                weights.append(cells[a] - cells[b] if self.within else cells[a])
                contrasts.append(rows[a] if self.within else rows[a] - rows[b])
        return Estimands(labels, np.array(weights), np.array(contrasts))


def omega_squared(f_values: Array, df: float, n_observations: int) -> Array:
    """Return partial ω² = df (F - 1) / (df (F - 1) + N), which is 1 for infinite F."""
    return 1 - n_observations / (df * (f_values - 1) + n_observations)


class EffectsTest(BaseTest):
    """A test that can also say how large the differences are, and between whom."""

    _plots: ClassVar[tuple[str, ...]] = (*BaseTest._plots, "effect_size")

    @abstractmethod
    def _omega_squared(self) -> Array:
        """Return partial ω² at the sample's varying columns."""

    @abstractmethod
    def _marginals(self, factor: Any, by: Any, differences: bool) -> Marginals:
        """Describe the means that are estimated, or whose differences are."""

    def _separation(self) -> float:
        return -math.log10(np.clip(1 - self._omega_squared().max(), 1e-16, 1.0))

    @property
    def pointwise_effect_size_(self) -> Array:
        """Partial ω² at each point: the estimated share of variance explained.

        Other terms' variance does not count, nor for a factor within subjects that
        between them. It is 0 at constant points, and can be slightly negative where
        there is no effect. Curves with channels get a row a channel.
        """
        omega = self._cached("omega", lambda test: test._omega_squared())
        full = np.zeros(len(self._sample.varying))
        full[self._sample.varying] = omega
        return full.reshape(self._sample.curves.shape[1:])

    @property
    def effect_size_(self) -> float:
        """Integrated partial ω²: its mean over the domain, constant points aside."""
        omega = self._cached("omega", lambda test: test._omega_squared())
        return float(np.average(omega, weights=self._sample.weights))

    def posthoc(
        self, factor: Any = None, *, control: Any = None, by: Any = None
    ) -> Envelope:
        """Compare the groups in pairs, under one family-wise error rate.

        The largest absolute t over all comparisons and points is resampled, with the
        test's own seed, ``n_resamples``, ``alpha`` and ``equal_var``. Conditions within
        subjects are compared by paired t, swapping the two within subjects. The error
        rate also holds for the equal pairs when other pairs differ.

        Parameters
        ----------
        factor : str, default=None
            For :class:`FactorialTest`, the factor whose marginal means are compared.
            It can be left out when there is only one.
        control : label, default=None
            Compare each other group with this one only.
        by : str, default=None
            For :class:`FactorialTest`, a second factor, at each of whose levels the
            comparisons are made.

        Returns
        -------
        Envelope
            A panel a comparison, in the units of the data; ``panel_pvalues`` has the
            adjusted p-values.
        """
        check_is_fitted(self)
        test = self._as_fitted
        marginals = test._marginals(factor, by, True)
        pooled = test._equal_var and not marginals.within
        exchange: Exchange = "permutation" if pooled else "sign_flip"
        estimands = marginals.differences(control)
        t, ranking, layout = test._studentize(marginals, estimands, exchange, True)
        warn_if_unattainable(ranking.smallest_pvalue, test.alpha)
        return layout.envelope(maximum_band(t.observed, ranking, test.alpha, True, 0.0))

    def confidence_bands(
        self,
        of: str = "means",
        factor: Any = None,
        *,
        control: Any = None,
        by: Any = None,
    ) -> ConfidenceBand:
        """Estimate means or differences, with a simultaneous confidence band.

        The band is the estimate ± a multiple of its standard error. The multiple is
        the ``1 - alpha`` quantile of the largest absolute t over all curves and points,
        among resamples that flip the signs of whole residual curves and, with
        ``equal_var``, also shuffle them. Marginal means at the levels of a factor
        within subjects come from the between-subject model, fitted at each level.

        Parameters
        ----------
        of : {"means", "differences"}, default="means"
            What to estimate.
        factor : str, default=None
            For :class:`FactorialTest`, the factor whose marginal means are meant.
        control : label, default=None
            Estimate only the differences from this group.
        by : str, default=None
            For :class:`FactorialTest`, a second factor, at each of whose levels the
            estimates are made.

        Returns
        -------
        ConfidenceBand
            The estimates and their band, in the units of the data.
        """
        check_is_fitted(self)
        check_option("of", of, ("means", "differences"))
        if of == "means" and control is not None:
            raise ValueError("control applies to differences: pass of='differences'.")
        test = self._as_fitted
        marginals = test._marginals(factor, by, of == "differences")
        estimands = (
            marginals.means() if of == "means" else marginals.differences(control)
        )
        exchange: Exchange = "signed_permutation" if test._equal_var else "sign_flip"
        if not test._equal_var and marginals.model.dfs.min() < 4.5:
            warn(
                "With equal_var=False and a group of five curves or fewer, the band "
                "covers somewhat less often than its level says."
            )
        t, ranking, layout = test._studentize(marginals, estimands, exchange, False)
        if of == "means":
            layout = replace(layout, offset=marginals.scaled.mean)
        margin = ranking.critical_value(test.alpha)
        estimate, lower, upper = (
            layout.restore(t.observed + step) for step in (0, -margin, margin)
        )
        return ConfidenceBand(
            layout.grid.points.copy(),
            layout.labels,
            estimate,
            lower,
            upper,
            1 - test.alpha,
            of[:-1],
        )

    def _studentize(
        self,
        marginals: Marginals,
        estimands: Estimands,
        exchange: Exchange,
        under_null: bool,
    ) -> tuple[ContrastT, NullRanking, Layout]:
        """Resample the largest |t|; the layout turns t into the units of the data."""
        labels, weights, contrasts = estimands
        t = ContrastT(
            marginals.model, marginals.cube, weights, contrasts, exchange, under_null
        )
        largest = float(np.abs(t.observed).max())
        null = self._resampler(t.scheme).collect(t.maximum, t.width + t.depth)
        sample, scaled = self._sample, marginals.scaled
        panels, scale = sample.panel_labels(labels), t.errors * scaled.scale
        layout = Layout(sample.grid, panels, "difference", scaled.varying, scale)
        return t, self._rank(largest, null, largest**2), layout

    def _single_factor(self, factor: Any, by: Any) -> None:
        if factor is not None or by is not None:
            raise ValueError(
                f"{type(self).__name__} has a single factor, so factor and by must be "
                "None. To compare with one group, pass control=."
            )

    def _summary_rows(self) -> list[Row]:
        size = f"{self.effect_size_:.3g} (partial omega squared, domain mean)"
        return [*super()._summary_rows(), ("effect size", size)]
