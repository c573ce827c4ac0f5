"""F, t and T² of the rows of subjects, resampled with one sign a subject.

The resamples are those of the wild cluster bootstrap. All in one is a sum of the
subjects' scores with their signs (``cr2.py``), so each point can have rows of its own
at no further cost. R4 and R7 are in "The robust statistic" of the manual's methods.
"""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._design.clustered import Clustered
from ..._design.gls import Seen, fit_in_blocks
from ..._design.hypothesis import Family, Hypothesis, Linear, check_family
from ..._resampling.schemes import SignFlip
from ..._results.band import Layout
from ..._utils.typing import Array, Index
from ..algebra import FLOOR, cholesky, safe_ratio
from ..field import Field, layout_of, layout_of_t
from ..hotelling import by_channel, t_squared, t_squared_tail, t_squared_threshold
from ..moderated.levels import Knots
from ..moderated.rules import DEFAULT
from ..moderated.skew import Coupling, clear_skewness, deviation_of
from .cr2 import Expansion, RobustFit

_LEAST_VARIANCE = 1e-6  # on the standardised scale, for the floor where all is zero


def clustered_rows(linear: Linear) -> tuple[Clustered, Array]:
    """Return the units of a model of rows, and what is seen of its responses."""
    assert isinstance(linear.units, Clustered) and linear.scaled.seen is not None
    return linear.units, linear.scaled.seen


def kept_variance(units: Clustered) -> float:
    """Return ((m - 1) / m)², for the m subjects of the smallest cell (R7).

    Resamples about the estimates miss the error of those estimates. Keeping only this
    share of their variance stretches t to make up for it.
    """
    return (1 - 1 / max(units.fewest[0], 2)) ** 2


def skew_slopes(linear: Linear, influences: Array) -> Array:
    """Return the (f, j, p) b of R8, from the subjects' (n, f, j, p) influences."""
    u = influences / deviation_of(influences)
    ratio = DEFAULT.slope_per_skewness(clustered_rows(linear)[0].df)
    slopes = np.zeros(u.shape[1:])
    for at in Knots.of(linear).channels:
        skewness = clear_skewness(u[..., at], [len(u)], DEFAULT.steepest / ratio)
        slopes[..., at] = ratio * skewness[..., None]
    return slopes


class Observed(NamedTuple):
    """The data's ``effects`` and ``variances``, as those of a batch of one.

    ``unit`` takes a single contrast's effect to its estimate, and the (f, p) ``sizes``
    are the squares beside which a variance may be only rounding error.
    """

    effects: Array
    variances: Array
    unit: Array
    sizes: Array


class Sandwich(Field):
    """The effect's squares over their variance; in a balanced design the classical F.

    It is t if ``signed``, as a family is, and T² for ``joint`` channels. The variance
    is CR2. Resamples are about the null model, or ``about_estimates``.
    """

    fit: ClassVar[type[RobustFit]] = RobustFit
    kind = "robust "  # in the name of the statistic

    def __init__(
        self,
        linear: Linear,
        *,
        signed: bool = False,
        joint: bool = False,
        about_estimates: bool = False,
    ) -> None:
        seen = clustered_rows(linear)[1]
        self.df, self.df_error = linear.df, linear.df_error
        self.signed, self.joint = signed, joint
        values, self.resolution = linear.responses[:, :1], linear.scaled.resolution
        if joint:
            grid = linear.sample.grid
            usable = linear.scaled.varying.reshape(-1, len(grid)).max(axis=0)
            values = by_channel(linear, values, usable)[:, 0]
            seen = by_channel(linear, seen[:, None], usable)[:, 0].max(axis=1)
            self.resolution = np.full(usable.sum(), np.median(self.resolution))
        self.n_channels = values.shape[1]

        by_test = [values] * len(linear.contrasts_by_test)
        if (linear.responses != linear.responses[:, :1]).any():
            by_test = list(linear.responses.swapaxes(0, 1)[:, :, None])  # as ranks have

        self.coupling: Coupling | None = None
        self.data = data = self._fit(linear, by_test, seen, about_estimates)
        self.scheme, self.width = SignFlip(self.n_rows), self.n_rows + self.depth
        floor = self._floor(slice(None))
        self.observed = self._statistic(data.effects, data.variances, floor)[..., 0]

        if joint:
            name, self.central = f"{self.kind}T²", self.df * self.n_channels
            self.layout = Layout(grid, (name,), name, usable)
        elif signed:
            variances = np.maximum(data.variances[:, 0, 0], floor)[..., 0]
            errors = np.sqrt(variances) * data.unit
            self.layout, self.central = (
                layout_of_t(linear, f"{self.kind}t", errors),
                0.0,
            )
        else:
            self.layout = layout_of(linear, f"{self.kind}F")

    @property
    def threshold(self) -> float:
        if not self.joint:
            return super().threshold
        return t_squared_threshold(self.df, self.df_error, self.n_channels)

    def tail(self, evidence: Array) -> Array:
        if not self.joint:
            return super().tail(evidence)
        return t_squared_tail(self.df, self.df_error, self.n_channels, evidence)

    def prepare(self, draws: Array) -> Any:
        return draws[None].astype(np.float64)

    def moments(self, signs: Array, points: Index) -> tuple[Array, Array]:
        """Return (f, j, d, p, batch) effects and (f, d, d, p, batch) variances."""
        fit, variances = self.expansion.moments(signs, points)
        return fit[:, : self.df], variances

    def evaluate(self, prepared: Any, points: Index) -> Array:
        effects, variances = self.moments(prepared, points)
        if self.coupling is not None:
            means = effects[None, :, :, 0] / self.n_rows
            variances *= self.coupling.factors(means, points)[0, :, None, None]
        return self._statistic(effects, variances, self._floor(points))

    def _fit(
        self, linear: Linear, by_test: list[Array], seen: Array, about_estimates: bool
    ) -> Observed:
        """Set what ``moments`` needs, with ``n_rows`` and ``depth``."""
        units = clustered_rows(linear)[0]
        null, centred, influences = _expand(
            self.fit, linear, by_test, seen, about_estimates
        )
        self.expansion, self.n_rows, self.depth = null, units.count, null.depth
        # About the null model, the signs +, +, ... give the data's own statistic.
        effects, variances = self.moments(np.ones((1, 1, self.n_rows)), slice(None))
        if centred is not None:
            self.expansion = centred.with_variance_times(self._kept(units))
        if not self.joint:
            self.coupling = self._coupling(linear, influences)
        sizes = np.einsum("fddp->fp", null.total)
        return Observed(effects, variances, null.unit, sizes)

    def _kept(self, units: Clustered) -> float:
        return kept_variance(units)

    def _coupling(self, linear: Linear, influences: Array) -> Coupling | None:
        """Allow for skew as the default does, with the subjects as one group (R8)."""
        slopes = skew_slopes(linear, influences)
        if not slopes.any():
            return None
        flipped = self.expansion.rows[:, :, 0, : self.df, 0].swapaxes(0, 1)
        return Coupling.of(slopes, [flipped])

    def _statistic(self, effects: Array, variances: Array, floor: Array) -> Array:
        """Return R4's ratio. The variances are summed over the j directions."""
        if self.joint:
            factor = cholesky(variances[0] / self.df, floor[0])
            return t_squared(effects[0][:, None], factor, floor[0])[None]
        effects, variances = effects[:, :, 0], variances[:, 0, 0]
        if self.signed:
            return effects[:, 0] / np.sqrt(np.maximum(variances, floor))
        return safe_ratio((effects * effects).sum(axis=1), variances, floor)

    def _floor(self, points: Index) -> Array:
        """Return the variance that is only rounding error."""
        sizes = self.data.sizes[:, points]
        return FLOOR * np.maximum(sizes, _LEAST_VARIANCE)[..., None]


def _expand(
    kind: type[RobustFit],
    linear: Linear,
    by_test: list[Array],
    seen: Array,
    about_estimates: bool,
) -> tuple[Expansion, Expansion | None, Array]:
    """Return the tests' expansions about the null model, and if asked the estimates.

    With them come the first channel's (n, f, j, p) influences. Tests of the same values
    share one fit.
    """
    units, tests = clustered_rows(linear)[0], linear.contrasts_by_test
    if isinstance(linear, Family):
        m = units.matrix.shape[1]
        check_family(len(tests), 48 * m * (units.count + m) * seen.shape[1])
    shared = all(values is by_test[0] for values in by_test)
    observed = Seen(seen, linear.scaled.matrices)
    streams = [
        fit_in_blocks(units, linear.variance_groups, values, observed)
        for values in (by_test[:1] if shared else by_test)
    ]
    nulls, centred, influences = [], [], []
    for block in zip(*streams, strict=True):
        fits = [kind(scores) for _, scores in block]
        pairs = list(zip(fits * len(tests) if shared else fits, tests, strict=True))
        nulls.append([fit.robust(contrasts, False) for fit, contrasts in pairs])
        own = [fit.influences(contrasts)[:, :, 0] for fit, contrasts in pairs]
        influences.append(np.stack(own, axis=1))
        if about_estimates:
            centred.append([fit.robust(contrasts, True) for fit, contrasts in pairs])
    about_full = Expansion.join(centred) if centred else None
    return Expansion.join(nulls), about_full, np.concatenate(influences, axis=-1)


class SandwichSquares:
    """The integrated squares of the effect, or of its part that has a ``sign``."""

    def __init__(self, field: Sandwich, hypothesis: Hypothesis, sign: int) -> None:
        self.field, self.sign = field, sign
        self.scheme, self.width = self.field.scheme, self.field.width
        self.weights = hypothesis.square_weights
        observed = self._integrals(*field.data[:2], slice(None))
        self.between, self.error = observed[:, 0].tolist()
        self.floor = FLOOR * (self.between + self.error) or FLOOR

    def rescaled(self, draws: Array) -> Array:
        """Return the integral as it would be with the observed variance."""
        signs = self.field.prepare(draws)
        between, error = np.sum(
            [
                self._integrals(*self.field.moments(signs, points), points)
                for points in self.field.blocks(len(draws))
            ],
            axis=0,
        )
        return between * max(self.error, self.floor) / np.maximum(error, self.floor)

    def _integrals(self, effects: Array, variances: Array, points: Index) -> Array:
        """Integrate the effect's squares, and their variance, over some points."""
        if self.sign:
            effects = np.maximum(self.sign * effects, 0)
        parts = (effects[0, :, 0] ** 2).sum(axis=0), variances[0, 0, 0]
        return self.weights[points] @ np.array(parts)
