"""Which residuals are flipped (step 4), and which field suits the model."""

from ..._design.hypothesis import Hypothesis, Linear
from ..f import f_field, t_field
from ..field import Field
from ..residuals import null_residuals, observed_fit, own_residuals
from .field import ModeratedField
from .means import ModeratedMeans
from .moderator import Moderator
from .rules import DEFAULT, Rules


class Moderation:
    """Makes the moderated fields of a hypothesis or a family, on the same levels."""

    def __init__(self, linear: Linear, rules: Rules = DEFAULT) -> None:
        several = len(linear.members) > 1
        self.linear = linear.of_means() if several else linear.pooled()
        self.moderator = Moderator.of(self.linear, rules)

    @property
    def has_two_fields(self) -> bool:
        """Whether ``about_null`` makes any difference."""
        return self.moderator.levels is not None

    def field(self, about_null: bool = False, signed: bool = False) -> Field:
        """Return F, or t if ``signed``, as a family is.

        The residuals that are flipped are those of the full model, which hold no
        effect, so that one difference cannot mask another. That suits a claim of where.
        But they span one dimension fewer than the data, which shows in a sum over many
        points and in a far tail; for those take the residuals ``about_null``.

        One group has nothing to moderate. Its F is the classical one, and it always
        flips those about the null model, which is exact for symmetric curves.
        """
        linear, moderator = self.linear, self.moderator
        fit = observed_fit(linear)  # before the rows, so as not to hold both residuals
        if moderator.levels is None:
            if not moderator.skewed:
                return _classical(linear, signed)
            rows = null_residuals(linear, wild=True)
        elif about_null:
            assert isinstance(linear, Hypothesis)
            rows = moderator.null_residuals(linear)
        else:
            rows = own_residuals(linear, inflated=True)
        kind = ModeratedField if linear.model.groups is None else ModeratedMeans
        return kind(linear, moderator, fit, rows, about_null, signed)


def _classical(linear: Linear, signed: bool) -> Field:
    if isinstance(linear, Hypothesis) and not signed:
        return f_field(linear, "wild_bootstrap")
    return t_field(linear, "wild_bootstrap")
