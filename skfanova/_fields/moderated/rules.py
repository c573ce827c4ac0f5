"""The constants of the moderated F. The ablation in the manual shows what each buys."""

from typing import NamedTuple

# The degrees of freedom that a group's variance borrows from its level and the profile.
PRIOR_DF = 20
# Along a line a level is linear between this many knots, if each gets enough points.
N_KNOTS, POINTS_A_KNOT = 3, 4
# The null model is weighted by the full model's levels, and then by its own.
N_NULL_FITS = 2
# A skew counts from this many standard errors, so that symmetric curves get no noise.
CLEAR_SKEW = 1.8
# The slope of the log variance on the mean is the skewness times a gain. The expansion
# of t asks for 2/3 (Hall 1992), and few curves show less skew than they have.
LARGE_SAMPLE_GAIN, SMALL_SAMPLE_GAIN = 2 / 3, 12.0
# Steeper slopes would drown any effect in a few skewed curves.
STEEPEST = 3.0


class Rules(NamedTuple):
    """What differs between the uses of the moderated F.

    Levels and profile are fitted in turn, ``n_rounds`` times.
    """

    n_rounds: int = 1
    large_sample_gain: float = LARGE_SAMPLE_GAIN
    small_sample_gain: float = SMALL_SAMPLE_GAIN
    steepest: float = STEEPEST

    def slope_per_skewness(self, df: float) -> float:
        """Return the 2/3 + 12 / ν̄ of step 5, which takes γ to b."""
        return self.large_sample_gain + self.small_sample_gain / df


DEFAULT = Rules()
# The envelopes of the named tests, and equivalence, keep the numbers that they promise.
FROZEN = Rules(n_rounds=3, large_sample_gain=0.7, small_sample_gain=0.0, steepest=1.4)
