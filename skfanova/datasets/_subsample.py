"""Testing problems drawn from a labelled data set."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input.curves import check_curves
from .._input.groups import Groups
from .._input.labels import code_labels
from .._input.origin import origin_of, trace
from .._utils.messages import listing
from .._utils.params import check_option
from .._utils.typing import Array, Seed
from ._params import group_labels, make_rng


def sample_groups(
    X: Any,
    y: Any,
    *,
    hypothesis: str = "null",
    group_sizes: Sequence[int] = (10, 10, 10),
    random_state: Seed = None,
) -> tuple[Any, Array]:
    """Draw groups of real curves whose means are known to be equal, or to differ.

    These are the designs S1 and S2 of Górecki and Smaga (2015). Classes are picked
    with equal chance among those that are large enough, and no curve is drawn twice.

    Parameters
    ----------
    X : array-like of shape (n_curves, n_points) or (n_curves, n_channels, n_points)
        The curves to draw from. They may have gaps.
    y : array-like of shape (n_curves,)
        Their classes.
    hypothesis : {"null", "alternative"}, default="null"
        With ``"null"`` (S1) all groups come from one class. With ``"alternative"``
        (S2) the last group comes from a second class.
    group_sizes : sequence of int, default=(10, 10, 10)
        The number of curves in each group.
    random_state : int, RandomState or Generator, default=None
        The source of randomness.

    Returns
    -------
    X : ndarray or DataFrame
        The curves drawn, group after group. A table stays a table, and so keeps the
        grid in its column names.
    y : ndarray of shape (sum(group_sizes),)
        The new groups, numbered from 0.

    Examples
    --------
    >>> from skfanova.datasets import load_growth, sample_groups
    >>> heights, sex = load_growth(return_X_y=True)
    >>> X, y = sample_groups(heights, sex, hypothesis="alternative", random_state=0)
    >>> X.shape
    (30, 31)
    """
    check_option("hypothesis", hypothesis, ("null", "alternative"))
    labels = group_labels(group_sizes)
    if len(group_sizes) < 2:
        raise ValueError(f"group_sizes needs at least two sizes; got {group_sizes!r}.")
    curves = check_curves(None, X, ndim=(2, 3, 4, 5), allow_nan=True)
    classes = code_labels(y, X, curves.shape)
    last = int(group_sizes[-1])
    counts = [len(labels)] if hypothesis == "null" else [len(labels) - last, last]
    rng = make_rng(random_state)
    rows = np.concatenate(
        [
            rng.choice(np.flatnonzero(classes.codes == code), count, replace=False)
            for code, count in zip(_pick(rng, classes, counts), counts, strict=True)
        ]
    )
    if hasattr(X, "iloc"):
        return X.iloc[rows], labels
    drawn = (X if hasattr(X, "columns") or hasattr(X, "dims") else curves)[rows]
    origin = origin_of(X)
    if origin is not None and origin.source is not None:
        source = origin.source._replace(values=origin.source.values[rows])
        origin = origin._replace(source=source)
    return trace(drawn, origin), labels


def _pick(rng: np.random.Generator, classes: Groups, counts: list[int]) -> Array:
    """Pick a different class for each count, among those with that many curves."""
    picked = np.empty(len(counts), dtype=np.intp)
    available = classes.sizes.copy()
    # The largest count picks first, as any class that serves it serves the other too.
    for position in np.argsort(counts, kind="stable")[::-1]:
        candidates = np.flatnonzero(available >= counts[position])
        if not len(candidates):
            needs = " and another with ".join(f"{count} curves" for count in counts)
            raise ValueError(
                f"These groups need a class with {needs}, but the classes of y have "
                f"{listing(np.sort(classes.sizes)[::-1])}. Lower group_sizes."
            )
        picked[position] = rng.choice(candidates)
        available[picked[position]] = 0
    return picked
