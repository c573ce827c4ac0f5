"""Docstring parts that several classes or functions share.

A docstring names a part as ``{part}``, alone on a line.
"""

import inspect
from typing import Any, TypeVar

Documented = TypeVar("Documented", bound=Any)

_PARTS = {
    "equal_var": """\
equal_var : bool, default=True
    Whether the groups are assumed to vary alike. If False, ``method="auto"`` is the
    wild bootstrap, and a pointwise F is Welch's.""",
    "channel_names": """\
channel_names : sequence, default=None
    Names for the channels of 3-D curves, used in panels and messages.""",
    "projections": """\
n_projections : int, default=30
    The number of projections.
projection : {"gaussian", "brownian"}, default="gaussian"
    Project on white noise, or on Brownian motion.""",
    "incomplete": """\
incomplete : {"raise", "drop"}, default="raise"
    What to do with a subject that lacks a condition.""",
    "subject_attributes": """\
subjects_, dropped_subjects_ : ndarray
    The subjects that were used and those that were incomplete, if ids were given.""",
    "parameters_and_attributes": """\
n_resamples : int, default=9999
    The number of resamples. If there are no more distinct ones than this, each is
    used once and the p-value has no Monte Carlo error.
alpha : float, default=0.05
    The family-wise level of ``envelope_``.
{grid}
random_state : int, RandomState or Generator, default=None
    The seed. It gives the same result for any ``n_jobs`` and joblib backend.
n_jobs : int, default=None
    The number of joblib workers, threads by default; -1 uses all cores.
verbose : int, default=0
    If positive, show a progress bar.

Attributes
----------
{attributes}""",
    "attributes": """\
statistic_ : float
    The test statistic.
pvalue_ : float
    The p-value; never 0.
method_ : str
    The calibration that was used.
groups_, group_sizes_ : ndarray of shape (n_groups,)
    The labels, as given, and how many curves have each.
grid_ : ndarray of shape (n_points,)
    The grid that was used; with several axes, a Grid.
constant_points_ : ndarray
    The grid values at which the curves (of some channel) all agree, and which the
    test therefore leaves out. With several axes, a row for each point.
null_distribution_ : ndarray of shape (n_resamples\\_,)
    The statistic of each resample. Only for methods that resample.
n_resamples_ : int
    The number of resamples besides the data themselves. Only for such methods.
exact_ : bool
    Whether these are all the distinct resamples. Only for such methods.
null_params_ : dict
    The parameters of the null law. Only for closed forms.
n_features_in_ : int
    The length of the second axis of X.""",
    "grid": """\
grid : array-like of shape (n_points,) or Grid, default=None
    Where the curves are observed: numbers, dates or durations that strictly rise or
    fall. By default what the step before, the names of X's columns or an xarray's
    coordinate say, or else the positions 0, 1, 2, ... A :class:`~skfanova.Grid` also
    describes masks, cycles, neighbouring channels and images, whose shape then stands
    in the place of ``n_points``.""",
    "input_attributes": """\
grid_ : ndarray of shape (n_points,)
    The grid of the input; with several axes, a Grid.
n_features_in_ : int
    The length of X's second axis.
feature_names_in_ : ndarray of str
    X's column names, if all are strings.""",
    "drawn_groups": """\
random_state : int, RandomState or Generator, default=None
    The source of randomness.

Returns
-------
X : ndarray of shape (n_curves, n_points)
    The curves, group after group.
y : ndarray of shape (n_curves,)
    The groups, numbered from 0.""",
    "figure_and_axes": """\
figure_ : matplotlib Figure
    The figure.
ax_ : matplotlib Axes
    The axes.""",
    "figure_and_channels": """\
figure_ : matplotlib Figure
    The figure.
axes_ : ndarray of matplotlib Axes
    One for each channel.""",
}


def documented(owner: Documented) -> Documented:
    """Replace the names of shared parts in a docstring by their text."""
    if owner.__doc__ is not None:
        text = inspect.cleandoc(owner.__doc__)
        for name, part in _PARTS.items():
            text = text.replace(f"{{{name}}}", part)
        owner.__doc__ = text
    return owner
