"""The variance components of subjects and sessions, at every point.

A trial is y = μ + subject + session + interaction + trial. The components come from the
cell means, by Henderson's third method. If no cell is missing they are those of McGraw
and Wong (1996, table 4). Shapes: n subjects, k sessions, p columns.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._design.model import indicator
from ..._input.groups import Groups
from ..._utils.limits import check_memory
from ..._utils.typing import Array


class SessionMeans(NamedTuple):
    """Each cell's (n, k, p) mean and count of trials, and their squares about it."""

    means: Array
    counts: Array
    squares: Array

    @classmethod
    def of(cls, columns: Array, subjects: Groups, sessions: Groups) -> Self:
        """Average (n_rows, p) columns, with NaN for gaps; an empty cell has 0."""
        n, k, p = len(subjects), len(sessions), columns.shape[1]
        what = f"{n:,} subjects in {k:,} sessions"
        check_memory(48 * n * k * k * p, what, "Use fewer points or sessions.")
        cells = subjects.codes * k + sessions.codes
        members, seen = indicator(cells), ~np.isnan(columns)
        members.resize(n * k, len(cells))
        values, counts = np.where(seen, columns, 0.0), members @ (1.0 * seen)
        means = members @ values / counts.clip(min=1)
        squares = members @ ((values - means[cells]) * seen) ** 2
        return cls(*(one.reshape(n, k, p) for one in (means, counts, squares)))


class Sums(NamedTuple):
    """What each subject adds to the fit, so that one is left out by a subtraction.

    Attributes
    ----------
    present, totals, squares : (n, p, k)
        Whether a cell is seen, its mean m, and m².
    deviations : (n, p, k)
        m less the subject's own mean.
    centring : (n, p, k, k)
        The matrix that takes m to those.
    within, n_subjects, trial_squares, trial_df, reciprocals : (n, p)
        The squared deviations; 1 if the subject is seen; its trials' squares and their
        degrees of freedom; and the sum of 1 / count over its cells.
    """

    present: Array
    totals: Array
    squares: Array
    deviations: Array
    centring: Array
    within: Array
    n_subjects: Array
    trial_squares: Array
    trial_df: Array
    reciprocals: Array

    @classmethod
    def of(cls, cells: SessionMeans) -> Self:
        m, counts, squares = (one.swapaxes(1, 2) for one in cells)
        present = 1.0 * (counts > 0)
        shares = present / present.sum(axis=2, keepdims=True).clip(min=1)
        deviations = (m - (m * shares).sum(axis=2, keepdims=True)) * present
        centring = present[..., None] * (np.eye(m.shape[2]) - shares[..., None, :])
        return cls(
            *(present, m, m * m, deviations, centring),
            within=(deviations**2).sum(axis=2),
            n_subjects=present.max(axis=2),
            trial_squares=squares.sum(axis=2),
            trial_df=(counts - present).sum(axis=2),
            reciprocals=(present / counts.clip(min=1)).sum(axis=2),
        )

    def jackknifed(self) -> "Sums":
        """Return the sums of all subjects, and after them those without each."""
        return Sums._make(
            one.sum(axis=0) - np.insert(one, 0, 0.0, axis=0) for one in self
        )


class VarianceParts(NamedTuple):
    """Variances, which can be negative by chance, and the counts behind them.

    ``cell`` is the error of a cell's mean: the interaction, plus ``trial`` times
    ``per_cell``, the mean of 1 / count. A subject has ``n_sessions`` on average.
    """

    subject: Array
    session: Array
    cell: Array
    trial: Array
    per_cell: Array
    n_sessions: Array
    df_subjects: Array
    df_error: Array

    @classmethod
    def of(cls, sums: Sums) -> Self:
        """Solve for them, along any leading axes of some sums over subjects."""
        n, N = sums.n_subjects, sums.present.sum(axis=-1)
        k = (sums.present > 0).sum(axis=-1)
        # The sessions explain q'C⁺q of the squares within subjects.
        values, vectors = np.linalg.eigh(sums.centring)
        estimable = values > 1e-8
        q = np.einsum("...jk,...j->...k", vectors, sums.deviations)
        of_sessions = (q * q / np.where(estimable, values, np.inf)).sum(axis=-1)
        df_sessions = estimable.sum(axis=-1)
        df_error = N - n - df_sessions
        error = np.maximum(sums.within - of_sessions, 0.0)
        cell = error / df_error.clip(min=1)
        about_sessions = sums.squares - sums.totals**2 / sums.present.clip(min=1)
        of_subjects, df_subjects = about_sessions.sum(axis=-1) - error, N - k - df_error
        return cls(
            subject=(of_subjects - df_subjects * cell) / (N - k).clip(min=1),
            session=(of_sessions - df_sessions * cell) / (N - n).clip(min=1),
            cell=cell,
            trial=sums.trial_squares / sums.trial_df.clip(min=1),
            per_cell=sums.reciprocals / N.clip(min=1),
            n_sessions=(N - k).clip(min=1) / df_subjects.clip(min=1),
            df_subjects=df_subjects,
            df_error=df_error,
        )

    @property
    def interaction(self) -> Array:
        return self.cell - self.trial * self.per_cell
