"""P-values for published statistics of whole curves, which are no pointwise field."""

from functools import partial

import numpy as np

from .._resampling import laws
from .._resampling.runner import Plan
from .._statistics.published.fragments import Fragments, squared_lengths
from .._statistics.published.manova import STATISTICS, PermutedManova, as_published
from .._utils.limits import check_memory
from .._utils.messages import warn
from .._utils.typing import Array
from .outcome import Outcome, resample


def permute_manova(statistic: PermutedManova, plan: Plan) -> dict[str, Outcome]:
    """Calibrate the four statistics of one MANOVA by the same permutations."""
    resampler = plan.resampler(statistic.exchange.scheme)
    nulls = resampler.collect(statistic, statistic.width)[:, 0]
    observed = statistic.observed[:, 0]
    return {
        name: Outcome(
            float(as_published(name, own)),
            plan.rank(own, null, observed[STATISTICS.index("roy")]),
            resampler,
            as_published(name, null),
        )
        for name, own, null in zip(STATISTICS, observed, nulls, strict=True)
    }


def fragments_l2(fragments: Fragments, plan: Plan) -> Outcome:
    """Test curves with gaps by their integrated squares."""
    observed = float(fragments.l2(fragments.as_observed, fragments.values)[0])
    null = partial(fragments.resampled, fragments.l2)
    return resample(plan, observed, null, fragments.scheme, fragments.width, observed)


def fragments_score(
    fragments: Fragments, axes: Array, plan: Plan, published: bool
) -> Outcome:
    """Test them by scores on some axes; the ``published`` way has a closed form."""
    k, count = len(fragments.groups), len(axes)
    what = f"The resampled scores of {count} components"
    check_memory(32 * k * count * plan.n_resamples, what, "Lower n_components.")
    scores = partial(fragments.scores, axes)
    resampler = plan.resampler(fragments.scheme)
    null = resampler.collect(partial(fragments.resampled, scores), fragments.width)
    own = scores(fragments.as_observed, fragments.values)
    vectors, rank = np.hstack([own, null]), (k - 1) * count
    if rank >= resampler.n_resamples:
        raise ValueError(
            f"The covariance of {rank} scores needs more than {null.shape[1]} "
            "resamples. Lower n_components, or raise n_resamples."
        )
    # With the data among the resamples, all are treated alike.
    cloud = null - null.mean(axis=1, keepdims=True) if published else vectors
    lengths = squared_lengths(vectors, cloud, rank)
    if not published:
        ranking = plan.rank(lengths[0], lengths[1:], 1e4)  # eigenvectors round more
        return Outcome(lengths[0], ranking, resampler, lengths[1:])
    warn(
        "The published calibration of the score test is liberal unless the groups are "
        "large (Kraus 2019). Use method='auto'."
    )
    return Outcome(lengths[0], laws.scaled_chi2(lengths[0], 1, rank))
