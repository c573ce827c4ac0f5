"""Whether the regions of a rank envelope can be trusted.

Once a real difference has put the data among the rejected curves, the band no longer
encloses them. Where the groups are alike they then leave it as often as a resample
leaves the hull of the others: if it is rejected, or forms the edge somewhere.
"""

import itertools
import math

from ..._resampling.schemes import Scheme
from ..._results.band import Band

# The risk that passes, and the risk to aim at, in multiples of alpha.
_LIMIT, _AIM = 1.6, 1.3


def doubt_about_ranks(band: Band, two_sided: bool, scheme: Scheme | None) -> str | None:
    """Say how many resamples are needed, if false regions are too likely."""
    n_curves, most = len(band.ranking.levels), band.observed.size * (1 + two_sided)
    risk, share = band.exposed, band.exposed - band.alpha
    if not band.outside.any() or risk <= _LIMIT * band.alpha:
        return None
    # The curves on the edge count the tails that are independent. More resamples tell
    # more of them apart, hence the factor.
    tails = -2 * n_curves * math.log1p(-share) if share < 0.5 else most
    needed = max(min(tails, most) / ((_AIM - 1) * band.alpha), 2 * n_curves)
    rounded = (m * 10**power for power in itertools.count(2) for m in (1, 2, 5))
    count = next(n for n in rounded if n >= needed) - 1
    remedy = f"Use at least {count:,} simulations, or ordering='rank'."
    if scheme is not None:
        distinct = scheme.count(count)
        remedy = f"Pass n_resamples={distinct or count}, or use a maximum band"
        if distinct and distinct < needed * (_AIM - 1) / (_LIMIT - 1):
            remedy = (
                f"That would take n_resamples={count}, but these curves have too few "
                f"distinct resamples ({distinct:,}). Use a maximum band"
            )
        remedy += ", as posthoc() does."
    return (
        "The envelope's p-value is valid, but its regions and panel p-values cannot be "
        f"trusted: with {n_curves - 1:,} resamples for "
        f"{len(band.observed)} panel(s) of {band.observed.shape[1]:,} points, "
        f"the chance of a false region beside a real one is about {risk:.0%}. " + remedy
    )
