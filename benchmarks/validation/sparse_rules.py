"""What the blend and the stretch of S5 buy in SparseANOVA, on the same samples."""

from contextlib import nullcontext
from functools import partial
from unittest.mock import patch

import numpy as np

from skfanova._fields.robust.sparse import Channel, SparseField

from ..report import table
from .anova_messy import frequencies
from .sparse import errs, rejects

N_RUNS = 500
STUDIES = ["20, 20", "20, 20; 1, 3", "20, 20; one group is seen later"]
blended, stretched = Channel.of, SparseField._fit


def unblended(*arguments):
    channel = blended(*arguments)
    form = np.einsum("fjpa,fjpb->fpab", channel.q, channel.q)
    return channel._replace(
        form=form.reshape(channel.form.shape), borrowed=0 * channel.borrowed
    )


def unstretched(field, *arguments):
    observed = stretched(field, *arguments)
    field.kept = 1.0
    return observed


VARIANTS = {
    "as it is": nullcontext,
    "no blend": partial(patch.object, Channel, "of", unblended),
    "no stretch": partial(patch.object, SparseField, "_fit", unstretched),
}


def events(variant, name, seed):
    with VARIANTS[variant]():
        return *rejects(name, seed), *errs(name, seed)[:2]


def rule_table(rates):
    rows = [["", "test", "regions", "means missed", "differences missed"]]
    for variant in VARIANTS:
        found = dict(frequencies(partial(events, variant), STUDIES, N_RUNS))
        worst = np.max(list(found.values()), axis=0)
        rows.append([variant, *(f"{100 * rate:.1f}" for rate in worst)])
    return [table(rows, "The worst rate of three designs, in %")]
