"""Registration: telling differences in timing from differences in size."""

from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from .._input.domain import Domain, period_of
from .._input.line import COEFFICIENTS
from .._input.sample import EPSILON, Curves, check_channel_names
from .._utils.limits import check_memory
from .._utils.params import check_integer, check_option
from .._utils.typing import Array
from .base import CurveToCurveTransformer
from .patterns import refuse_empty_rows
from .template import COARSE_CELLS, Template
from .warping import read_at
from .whittaker import best_amount, smoothed

_FADE = 0.25  # of a cycle, over which its two laps are blended
_METHOD = "elastic (Srivastava et al. 2011)"
_NOTES = {
    "aligned": "the curves are aligned to a common template",
    "displacement": "the values are displacements, positive where a curve is late",
    "both": "the curves are aligned; the displacement is positive where one is late",
}
_FEWEST_CELLS, _MOST_CELLS, _FEWEST_POINTS = 100, 4096, 3
_IN_A_GAP = 0.5  # a place is unseen if its nearest point is


class ElasticRegistration(CurveToCurveTransformer):
    """Align the peaks and troughs of curves, and say how far each had to move.

    Each curve x gets a rising warp γ that keeps any ends of the grid in place, so that
    x(γ(t)) has the shape of a common template. The *aligned* curves then show the
    differences in size, and the *displacements* γ(t) - t those in timing. All channels
    of a curve are warped alike,
    and count alike whatever their units.

    The labels are never used, so a permutation test after it stays exact. The warps
    come from smoothed copies of the curves, to a fraction of a step; the output is not
    smoothed. Stretches between holes or masked points are aligned one by one.

    NaN marks a gap. It is bridged by a straight line to find the warp, and nothing is
    filled in: the output is NaN wherever the warp lands in a gap.

    Parameters
    ----------
    output : {"aligned", "displacement", "both"}, default="aligned"
        What ``transform`` returns. A displacement is one curve, in the units of the
        grid (for dates, in its usual steps), and positive where a curve is later than
        the template. ``"both"`` adds it to the aligned curves as a last channel.
    penalty : float, default=1.0
        The cost of warping, which keeps noise from being aligned: the weight of
        ∫(1 - √γ′)² beside the squared distance of shapes of norm 1. It counts for
        more in noisy curves. Raise it to move less; 0 is the Fisher-Rao alignment.
    max_iter : int, default=20
        The most rounds of aligning the curves and updating the template.
    {grid}

    Attributes
    ----------
    template_ : ndarray of shape ([n_channels,] n_points)
        The mean of the aligned curves. Their mean displacement is 0.
    n_iter_ : int
        The rounds that were used.
    output_grid_ : ndarray of shape (n_points,)
        The grid of the output, which is that of the input.
    {input_attributes}

    References
    ----------
    Srivastava, Wu, Kurtek, Klassen and Marron (2011). Registration of functional data
    using Fisher-Rao metric. arXiv:1103.3817.

    Pataky, Robinson, Vanrenterghem and Donnelly (2022). Simultaneously assessing
    amplitude and temporal effects in biomechanical trajectories using nonlinear
    registration and statistical nonparametric mapping. Journal of Biomechanics 136,
    111049.

    Examples
    --------
    >>> from skfanova import ElasticRegistration, FmaxTest
    >>> from skfanova.datasets import load_vastus_force
    >>> X, group = load_vastus_force(return_X_y=True)
    >>> timing = ElasticRegistration(output="displacement").fit_transform(X)
    >>> FmaxTest(random_state=0).fit(timing, group).pvalue_ < 0.01
    True
    """

    _allow_nan = True
    _output: str
    _stretches: list["_Stretch"]

    def __init__(
        self,
        *,
        output: str = "aligned",
        penalty: float = 1.0,
        max_iter: int = 20,
        grid: Any = None,
    ) -> None:
        self.output = output
        self.penalty = penalty
        self.max_iter = max_iter
        self.grid = grid

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Find the template, and return what ``transform`` would for these curves.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            The curves.
        y : None
            Ignored.

        Returns
        -------
        ndarray of shape (n_curves, [n_channels,] n_points)
            The aligned curves, their displacements, or both.
        """
        return self._like_input(self._learn(X, y))

    def _fit(self, curves: Array) -> Array:
        check_option("output", self.output, tuple(_NOTES))
        instead = "another tool to align images"
        penalty, line = self.penalty, self._domain.line("ElasticRegistration", instead)
        if isinstance(penalty, bool) or not (
            isinstance(penalty, Real) and 0 <= penalty < np.inf
        ):
            raise ValueError(f"penalty must be a number, 0 or more; got {penalty!r}.")
        if line.axis == COEFFICIENTS:
            raise ValueError(
                "X holds a projector's coefficients, which have no timing. Put "
                "ElasticRegistration before the projector."
            )
        remedy = "Use fewer points, for example with CurveResampler."
        check_memory(
            8 * curves.nbytes, f"Aligning curves of shape {curves.shape}", remedy
        )
        rounds, bridged = (
            check_integer("max_iter", self.max_iter),
            self._bridged(curves),
        )
        self._stretches = [
            one.fit(bridged, penalty, rounds) for one in _stretches_of(self._domain)
        ]
        self._output = self.output
        self._notes = (("registration", f"{_METHOD}; {_NOTES[self.output]}"),)
        self._set_output(self._domain)
        self.n_iter_ = max((one.template.n_iter for one in self._stretches), default=1)
        aligned, shifts = self._register(curves)
        mean = np.ma.masked_invalid(aligned).mean(axis=0).filled(np.nan)
        self.template_ = self._domain.unfold(self._by_channel(mean))
        return self._chosen(aligned, shifts)

    def _register(self, curves: Array) -> tuple[Array, Array]:
        """Return the aligned curves, and their displacements as one channel."""
        aligned, shifts = curves.copy(), np.zeros_like(curves[:, :1])
        bridged, gaps = self._bridged(curves), np.isnan(curves)
        for one in self._stretches:
            places, own = one.places(bridged), bridged[..., one.columns]
            moved, inner = one.columns[one.kept], one.inner
            shifts[:, 0, moved] = places - one.times[one.kept]
            for row, curve in enumerate(own):
                with np.errstate(over="ignore"):  # in the slopes of vanishing tails
                    between = PchipInterpolator(one.times, curve, axis=1)
                aligned[row][:, moved[inner]] = between(places[row, inner])
            for row, channel in np.argwhere(gaps.any(axis=2)):
                missing = 1.0 * gaps[row, channel, one.columns]
                unseen = np.interp(places[row], one.times, missing) > _IN_A_GAP
                aligned[row, channel, moved[unseen]] = np.nan
        shifts[np.isnan(aligned).all(axis=1, keepdims=True)] = np.nan
        return aligned, shifts

    def _bridged(self, curves: Array) -> Array:
        """Fill the gaps by straight lines, and at any ends by the nearest value."""
        gaps, x = np.isnan(curves), self._grid.rising
        if not gaps.any():
            return curves
        refuse_empty_rows(gaps)
        filled, wraps = np.where(gaps, 0.0, curves), self._domain.sides[0].wraps
        period = period_of(self._domain.axes[0]) if wraps else None
        for row, channel in np.argwhere(gaps.any(axis=2) & ~gaps.all(axis=2)):
            seen, values = ~gaps[row, channel], curves[row, channel]
            filled[row, channel] = np.interp(x, x[seen], values[seen], period=period)
        return filled

    def _transform(self, curves: Array) -> Array:
        return self._chosen(*self._register(curves))

    def _chosen(self, aligned: Array, shifts: Array) -> Array:
        if self._output == "both":
            return np.concatenate([aligned, shifts], axis=1)
        return aligned if self._output == "aligned" else shifts

    def _like_input(self, values: Array) -> Array:
        if self._output == "aligned":
            return super()._like_input(values)
        return self._domain.unfold(values if self._output == "both" else values[:, 0])

    def _origin(self, X: Any, output: Any) -> Curves:
        origin = super()._origin(X, output)
        if self._output == "aligned":
            return origin
        names = None
        if self._output == "both":
            plain = check_channel_names(None, output.shape[1] - 1)
            own = (
                (origin.channel_names or plain) if self._channel_shape else ["aligned"]
            )
            names = [*own, "displacement"]
        # The displacement is no neighbour of any channel.
        return origin._replace(
            grid=replace(origin.grid, adjacency=None), channel_names=names
        )


def _stretches_of(domain: Domain) -> list["_Stretch"]:
    """Return the runs of neighbours; on a cycle, one goes on across the seam."""
    line, wraps = domain.sides[0].line, domain.sides[0].wraps
    columns, n = np.arange(len(line)), len(line)
    parts = [columns[part][:: line.direction] for part in line.stretches]
    parts, period = parts[:: line.direction], period_of(domain.axes[0])
    if wraps and len(parts) == 1 and n >= _FEWEST_POINTS:
        laps, places = np.divmod(np.arange(-(n // 2), 2 * n - n // 2), n)
        unrolled = parts[0][places]
        return [_Cycle(unrolled, line.points[unrolled] + period * laps)]
    runs = [(part, line.points[part]) for part in parts]
    if wraps and len(runs) > 1:
        (first, early), *runs, (last, late) = runs
        runs.append((np.append(last, first), np.append(late, early + period)))
    return [_Stretch(*run) for run in runs if len(run[0]) >= _FEWEST_POINTS]


class _Stretch:
    """Some ``columns`` at rising ``times``, and their template on even knots.

    It gives the places of those that are ``kept``, of which the ``inner`` ones move.
    """

    kept, inner = slice(None), slice(1, -1)

    def __init__(self, columns: Array, times: Array) -> None:
        self.columns, self.times = columns, times
        count = min(max(len(times) - 1, _FEWEST_CELLS), _MOST_CELLS)
        width = 2 ** ((count - 1) // COARSE_CELLS).bit_length()
        self.n_cells = -(-count // width) * width  # so that they can be halved
        self.even = np.linspace(times[0], times[-1], self.n_cells + 1)

    def fit(self, curves: Array, penalty: float, max_iter: int) -> Self:
        changes = self._changes(curves)
        self.amounts = [best_amount(one, self.times) for one in changes.swapaxes(0, 1)]
        fits = self._smooth(changes)
        errors = np.abs(changes - fits(self.times)).mean(axis=(0, 2))
        self.template = Template.fit(fits(self.even), errors, penalty, max_iter)
        return self

    def places(self, curves: Array) -> Array:
        """Return where on each curve the template's times lie."""
        warps = self.template.warps(self._smooth(self._changes(curves))(self.even))
        step = (self.times[-1] - self.times[0]) / self.n_cells
        moves = warps - np.arange(self.n_cells + 1)
        moves = read_at(moves, (self.times - self.times[0]) / step)
        moves[np.abs(moves) < 1e-9] = 0.0  # so that curves that agree do so exactly
        return self.times + step * moves

    def _smooth(self, changes: Array) -> CubicSpline:
        channels = zip(changes.swapaxes(0, 1), self.amounts, strict=True)
        fits = [smoothed(one, self.times, amount) for one, amount in channels]
        return CubicSpline(self.times, np.stack(fits, axis=1), axis=2)

    def _changes(self, curves: Array) -> Array:
        """Take off each curve's level; one that is flat but for rounding becomes 0."""
        own = curves[..., self.columns]
        flat = np.ptp(own, axis=2) <= 8 * EPSILON * np.abs(own).max(axis=2)
        return (own - own[..., :1]) * ~flat[..., None]


class _Cycle(_Stretch):
    """Two laps, so that each point lies once far from the ends that stay in place."""

    inner = slice(None)

    def __init__(self, columns: Array, times: Array) -> None:
        super().__init__(columns, times)
        self.n = len(columns) // 2
        self.kept = slice(self.n // 2, self.n // 2 + self.n)

    def places(self, curves: Array) -> Array:
        """Fade from a point's move in one lap to that in the other, about the seam."""
        moves, n = super().places(curves) - self.times, self.n
        first = (0.5 + (np.arange(n) - n // 2 + 0.5) / (_FADE * n)).clip(0, 1)
        moves = first * moves[:, :n] + (1 - first) * moves[:, n:]
        return self.times[self.kept] + np.roll(moves, -(n // 2), axis=1)
