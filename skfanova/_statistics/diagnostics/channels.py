"""Checks for the statistics that invert the covariance of the channels."""

from typing import Any

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._errors.base import ErrorModel
from ..._input.sample import Sample
from ..._utils.messages import listing
from ..._utils.typing import Array


def check_channels(sample: Sample, pointwise: bool) -> None:
    """Refuse constant or collinear channels; if ``pointwise``, also too many."""
    _refuse_constant(sample, sample.varying)
    if sample.n_channels > 1:
        require_independent(sample, _channel_factor(sample)[:, :, None])
    df = len(sample.curves) - len(sample.groups)
    if pointwise and sample.n_channels > df:
        raise ValueError(
            f"The groups are too small: {sample.n_channels} channels need as many "
            f"curves more than there are groups, and there are {df}. Use fewer "
            "channels, or GlobalEnvelopeTest."
        )


def check_joint(hypothesis: Hypothesis, errors: ErrorModel) -> None:
    """Refuse channels that are singular in the errors of a hypothesis, or too many."""
    sample, scaled = hypothesis.sample, hypothesis.scaled
    d, df = sample.n_channels, hypothesis.df_error
    if d > df:
        raise ValueError(
            f"The {d} channels cannot be tested jointly with {df} degrees of freedom "
            "for the error. Use fewer channels, or channels='separate'."
        )
    _refuse_constant(sample, scaled.varying)
    residuals = errors.residuals(hypothesis) * (scaled.scale / scaled.scale.max())
    require_independent(
        sample, scaled.expand(residuals).reshape(-1, d, len(sample.grid))
    )


def _refuse_constant(sample: Sample, varying: Array) -> None:
    constant = ~varying.reshape(sample.n_channels, -1).any(axis=1)
    if constant.any():
        raise ValueError(
            f"The channel(s) {_named(sample, constant)} are constant: the same in "
            "every curve. Leave them out."
        )


def whiten(values: Array) -> tuple[Array, Array]:
    """Make the variables of (n, d, m) values orthonormal, dropping redundant ones.

    Also returns the (n_redundant, d) combinations of the variables that vanish.
    """
    n, d, m = values.shape
    tall = values.transpose(0, 2, 1).reshape(n * m, d)
    norms = np.sqrt(np.einsum("ij,ij->j", tall, tall))
    left, singular, right = np.linalg.svd(tall / np.where(norms > 0, norms, 1), False)
    rank = int((singular > 1e-6).sum())
    return left[:, :rank].reshape(n, m, rank).transpose(0, 2, 1), right[rank:]


def require_independent(sample: Sample, centred: Array) -> Array:
    """Whiten the channels of (n, d, m) centred values, or name the collinear ones."""
    largest = np.abs(centred).max(axis=(0, 2), keepdims=True)
    white, vanishing = whiten(centred / np.where(largest > 0, largest, 1.0))
    if white.shape[1] < sample.n_channels:
        involved = (np.abs(vanishing) > 1e-3).any(axis=0) | (not len(vanishing))
        raise ValueError(
            f"The channels {_named(sample, involved)} are collinear: one is a linear "
            "combination of the others. Leave one of them out."
        )
    return white


def _channel_factor(sample: Sample) -> Array:
    """Return a few rows that have the channels' products, summed over all points."""
    centred = sample.scaled.centred().reshape(sample.curves.shape)
    centred /= centred.max(axis=(0, 2), keepdims=True)
    values, vectors = np.linalg.eigh(np.einsum("iap,ibp->ab", centred, centred))
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def _named(sample: Sample, chosen: Any) -> str:
    return listing(sample.channels[channel] for channel in np.flatnonzero(chosen))
