"""F and t with moderated variances, resampled by flipping the signs of residuals."""

from dataclasses import replace

from ..._design.hypothesis import Hypothesis
from ..exchanges import FlippedRows
from ..f import f_field, signed_t
from ..field import Field
from ..residuals import own_residuals
from .fit import Moderated
from .means import ModeratedMeans
from .moderator import Moderator
from .rules import DEFAULT, Rules


def moderated_field(
    hypothesis: Hypothesis,
    about_null: bool = False,
    signed: bool = False,
    rules: Rules = DEFAULT,
) -> Field:
    """Return F, or the t of a family or of a ``signed`` hypothesis.

    The residuals that are flipped are those of the full model, which hold no effect, so
    that one difference cannot mask another. That suits a claim of where. But they span
    one dimension fewer than the data, which shows in a sum over many points and in a
    far tail; for those take the residuals ``about_null``.

    One variance group has nothing to moderate. Its F is the classical one, and the
    flips about the null model are exact for symmetric curves.
    """
    several = len(hypothesis.members) > 1
    alone = replace(hypothesis, variance_groups=None)
    hypothesis = hypothesis.of_means() if several else alone
    moderator, rows = Moderator(hypothesis, rules), None
    if not (several or moderator.skewed):
        return (signed_t if signed else f_field)(hypothesis, "wild_bootstrap")
    if several and about_null:
        rows = moderator.null_residuals(hypothesis)
    elif several:
        rows = own_residuals(hypothesis, inflated=True)
    kind = Moderated if hypothesis.model.groups is None else ModeratedMeans
    return kind(
        hypothesis, FlippedRows(hypothesis, rows), moderator, about_null, signed
    )
